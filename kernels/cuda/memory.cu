#include <algorithm>
#include <limits>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "kernels/random.hpp"

namespace unweave::cuda {
namespace {

/// The stretch of memory that holds all of a batch's items, so that one copy moves them.
struct Extent {
  Index offset = std::numeric_limits<Index>::max();
  Index count = 0;
  float* data = nullptr;

  explicit Extent(const Batch& batch) {
    Index end = 0;
    for (Index i = 0; i < batch.size(); ++i) {
      end = std::max(end, batch.item(i).end());
      if (batch.item(i).offset < offset) {
        offset = batch.item(i).offset;
        data = batch.view<float>(i).data;
      }
    }
    count = end - offset;
  }

  Index bytes() const { return Operation::bytes_of<float>(count); }
  /// Where a row of an item lies within the stretch.
  Index position(const Batch::Item& item, Index row) const {
    return item.offset - offset + row * item.stride;
  }
};

}  // namespace

void CudaBackend::wait() {
  const Operation operation(*context_);
  context_->synchronize();
}

Batch CudaBackend::filled(const std::vector<Shape>& shapes, float value) {
  Operation operation(*context_);
  Batch batch = operation.allocate(shapes);
  if (value == 0) {
    const Extent extent(batch);
    check(cudaMemsetAsync(extent.data, 0, extent.bytes(), context_->stream()), "clearing memory");
    return batch;
  }
  const Views out = operation.views(batch);
  Elements(operation, shapes).for_each([=] __device__(int i, Index r, Index c) {
    out[i](r, c) = value;
  });
  return batch;
}

Batch CudaBackend::random(const std::vector<Shape>& shapes,
                          const std::vector<std::uint64_t>& seeds) {
  Operation operation(*context_);
  Batch batch = operation.allocate(shapes);
  const Views out = operation.views(batch);
  const std::uint64_t* seed = operation.table(seeds);
  Elements(operation, shapes).for_each([=] __device__(int i, Index row, Index col) {
    out[i](row, col) = random_start(seed[i], row, col);
  });
  return batch;
}

Batch CudaBackend::upload(const std::vector<Matrix>& matrices) {
  const Operation operation(*context_);
  Batch batch = operation.allocate(shapes_of(matrices));
  const Extent extent(batch);
  auto* staged = static_cast<float*>(context_->stage(extent.bytes()));
  for (Index i = 0; i < batch.size(); ++i) {
    const Matrix& matrix = matrices[i];
    for (Index row = 0; row < matrix.rows; ++row) {
      std::copy_n(matrix.row(row), matrix.cols, staged + extent.position(batch.item(i), row));
    }
  }
  context_->copy(extent.data, staged, extent.bytes(), cudaMemcpyHostToDevice);
  return batch;
}

std::vector<Matrix> CudaBackend::download(const Batch& batch) {
  const Extent extent(batch);
  const float* staged = Operation(*context_).fetch(extent.data, extent.count);
  std::vector<Matrix> matrices;
  for (Index i = 0; i < batch.size(); ++i) {
    Matrix& matrix = matrices.emplace_back(batch.shape(i).rows, batch.shape(i).cols);
    for (Index row = 0; row < matrix.rows; ++row) {
      std::copy_n(staged + extent.position(batch.item(i), row), matrix.cols, matrix.row(row));
    }
  }
  return matrices;
}

}  // namespace unweave::cuda
