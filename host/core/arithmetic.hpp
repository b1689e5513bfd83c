// The common uses of Backend::add_scaled, by the names that they have in equations.
#pragma once

#include <array>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "kernels/backend.hpp"

namespace unweave {

constexpr float kNoLeast = -std::numeric_limits<float>::infinity();

/// to = max(to + gains[item] · from, least)
inline void add_to(Backend& backend, const Batch& to, const Batch& from,
                   const std::vector<float>& gains, float least = kNoLeast) {
  if (to.shapes() != from.shapes() || to.size() != std::ssize(gains))
    throw std::logic_error("the terms of a sum differ in their shapes");
  backend.add_scaled(to, from, gains, least, to);
}

inline void add_to(Backend& backend, const Batch& to, const Batch& from, float gain = 1) {
  add_to(backend, to, from, std::vector<float>(to.size(), gain));
}

/// gains[item] · x
inline Batch scaled(Backend& backend, const Batch& x, const std::vector<float>& gains) {
  Batch result = backend.zeros(x.shapes());
  add_to(backend, result, x, gains);
  return result;
}

inline Batch scaled(Backend& backend, const Batch& x, float gain) {
  return scaled(backend, x, std::vector<float>(x.size(), gain));
}

inline void copy_to(Backend& backend, const Batch& to, const Batch& from) {
  backend.add_scaled(from, from, std::vector<float>(to.size(), 0), kNoLeast, to);
}

inline Batch copy_of(Backend& backend, const Batch& x) {
  return scaled(backend, x, 1);
}

/// max(a − b, 0)
inline Batch excess_of(Backend& backend, const Batch& a, const Batch& b) {
  Batch result = backend.zeros(a.shapes());
  backend.add_scaled(a, b, std::vector<float>(a.size(), -1), 0, result);
  return result;
}

/// max(1 − mask, 0)
inline Batch one_minus(Backend& backend, const Batch& masks) {
  return excess_of(backend, backend.filled(masks.shapes(), 1), masks);
}

/// The first item of each batch, then the second of each, and so on.
inline Batch interleaved(Backend& backend, const std::vector<Batch>& batches) {
  const Index count = std::ssize(batches);
  Batch result = backend.zeros(batches.front().repeat(count).shapes());
  for (Index n = 0; n < count; ++n) copy_to(backend, result.every(count, n), batches[n]);
  return result;
}

/// Each run of `count` items, which have one shape, side by side in one.
inline Batch joined_columns(Backend& backend, const Batch& batch, Index count) {
  std::vector<Shape> shapes = batch.every(count).shapes();
  for (Shape& shape : shapes) shape.cols *= count;
  Batch result = backend.zeros(shapes);
  copy_to(backend, result.side_by_side(count), batch);
  return result;
}

/// The items of all the parts, which are copied only if they lie in several allocations.
inline Batch concatenated(Backend& backend, const std::vector<Batch>& parts) {
  std::vector<std::pair<Batch, std::vector<Index>>> allocations;  // with the places of their items
  std::vector<Shape> shapes;
  for (const Batch& part : parts) {
    auto own = std::ranges::find_if(
        allocations, [&](const auto& known) { return known.first.shares_memory_with(part); });
    if (own == allocations.end()) own = allocations.insert(own, {part.select({}), {}});
    own->first.append(part);
    for (const Shape& shape : part.shapes()) {
      own->second.push_back(std::ssize(shapes));
      shapes.push_back(shape);
    }
  }
  if (allocations.size() == 1) return allocations.front().first;
  Batch all = backend.zeros(shapes);
  for (const auto& [items, places] : allocations) copy_to(backend, all.select(places), items);
  return all;
}

/// Each batch's items, for a single wait.
template <class... Batches>
auto download_together(Backend& backend, const Batches&... batches) {
  std::vector<Matrix> all = backend.download(concatenated(backend, {batches...}));
  auto next = std::make_move_iterator(all.begin());
  const auto take = [&](const Batch& batch) {
    next += batch.size();
    return std::vector<Matrix>(next - batch.size(), next);
  };
  return std::array{take(batches)...};
}

inline double sum_of(const Matrix& matrix) {
  return std::accumulate(matrix.values.begin(), matrix.values.end(), 0.0);
}

/// Σ x² of each item.
inline std::vector<double> energies(Backend& backend, const Batch& batch) {
  return backend.sums(backend.hadamard(batch, batch));
}

/// Σ x of each item, as 1 × 1 on the back end.
inline Batch totals(Backend& backend, const Batch& batch) {
  return backend.row_sums(backend.row_sums(batch));
}

/// 1 × frames for each item: the sum over its bins, averaged with the frames on either side.
inline Batch smoothed_frame_sums(Backend& backend, const Batch& spectrograms) {
  return backend.filter(backend.row_sums(spectrograms),
                        {Filter::Statistic::mean, 1, Filter::Along::bins});
}

/// Σ x² of each item, as 1 × 1 on the back end.
inline Batch total_squares(Backend& backend, const Batch& batch) {
  return totals(backend, backend.hadamard(batch, batch));
}

}  // namespace unweave
