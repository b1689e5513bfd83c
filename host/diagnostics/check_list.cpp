#include "host/diagnostics/check_list.hpp"

#include <algorithm>

#include "host/core/backends.hpp"

namespace unweave::checks {

std::vector<Shape> ragged_shapes() {
  return {{131, 49}, {1, 1}, {3, 129}, {64, 63}, {7, 5}};
}

Batch random_batch(Backend& backend, const std::vector<Shape>& shapes, std::uint64_t seed,
                   float low) {
  return backend.upload(random_matrices(shapes, seed, low));
}

Batch spectrograms(Backend& backend, std::uint64_t seed, Index copies) {
  std::vector<Shape> shapes;
  for (const Shape& shape : ragged_shapes()) shapes.insert(shapes.end(), copies, shape);
  std::vector<Matrix> matrices = random_matrices(shapes, seed);
  for (Index i = 0; i < copies; ++i) {
    std::fill_n(matrices[i].row(2), matrices[i].cols, 0.0F);
    for (Index t = 0; t < matrices[i].rows; ++t) matrices[i](t, 5) = 0;
    matrices[matrices.size() - 1 - i] = Matrix(shapes.back().rows, shapes.back().cols);
  }
  return backend.upload(matrices);
}

Batch spectra_for(Backend& backend, const Batch& spectrograms) {
  std::vector<Shape> shapes = spectrograms.shapes();
  for (Shape& shape : shapes) shape.cols *= 2;
  return random_batch(backend, shapes, 2, -1);
}

Results one_each(const std::vector<double>& values) {
  Results results;
  for (const double value : values) results.emplace_back(1, 1)(0, 0) = static_cast<float>(value);
  return results;
}

Results download_all(Backend& backend, const std::vector<Batch>& batches) {
  Results results;
  for (const Batch& batch : batches) {
    for (Matrix& matrix : backend.download(batch)) results.push_back(std::move(matrix));
  }
  return results;
}

void CheckList::add(const std::string& name, double tolerance,
                    const std::function<Results(Backend&)>& run) {
  checks_.push_back({name, tolerance, [run](Engine& on) { return run(*on.state().backend); }});
}

void CheckList::add_reducible(const std::string& name, double tolerance,
                              const std::function<Results(Backend&)>& run) {
  constexpr double kFewBfloatSteps = 2e-2;
  add(name, tolerance, run);
  checks_.back().reduced_tolerance = kFewBfloatSteps;
}

void CheckList::add_batch(const std::string& name, double tolerance,
                          const std::function<Batch(Backend&)>& run) {
  add(name, tolerance, [run](Backend& backend) { return backend.download(run(backend)); });
}

}  // namespace unweave::checks
