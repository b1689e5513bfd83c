// Short names for the common uses of Backend::add_scaled.
#pragma once

#include <limits>

#include "kernels/backend.hpp"

namespace unweave {

constexpr float kNoLeast = -std::numeric_limits<float>::infinity();

/// to += gain · from
inline void add_to(Backend& backend, const Batch& to, const Batch& from, float gain = 1) {
  backend.add_scaled(to, from, std::vector<float>(to.size(), gain), kNoLeast, to);
}

inline void copy_to(Backend& backend, const Batch& to, const Batch& from) {
  backend.add_scaled(from, from, std::vector<float>(to.size(), 0), kNoLeast, to);
}

inline Batch copy_of(Backend& backend, const Batch& from) {
  Batch copy = backend.zeros(from.shapes());
  copy_to(backend, copy, from);
  return copy;
}

inline Batch ones(Backend& backend, const std::vector<Shape>& shapes) {
  Batch batch = backend.zeros(shapes);
  backend.add_scaled(batch, batch, std::vector<float>(batch.size(), 0), 1, batch);
  return batch;
}

/// 1 × rows for each item.
inline Batch row_sums(Backend& backend, const Batch& batch) {
  return backend.multiply(ones(backend, with_rows(batch, 1)), batch, true);
}

/// 1 × columns for each item.
inline Batch column_sums(Backend& backend, const Batch& batch) {
  std::vector<Shape> shapes = batch.shapes();
  for (Shape& shape : shapes) shape = {1, shape.rows};
  return backend.multiply(ones(backend, shapes), batch, false);
}

/// Σ x² of each item.
inline std::vector<double> energies(Backend& backend, const Batch& batch) {
  return backend.sums(backend.product(batch, batch));
}

}  // namespace unweave
