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

void CudaBackend::expect_transfers(Index bytes) {
  const Operation operation(*context_);
  context_->reserve_staging(bytes);
}

Batch CudaBackend::filled(const std::vector<Shape>& shapes, float value) {
  Operation operation(*context_);
  Batch batch = operation.allocate(shapes);
  if (value == 0) {
    const Extent extent(batch);
    context_->fill_bytes(extent.data, 0, extent.bytes());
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
  constexpr Index kMostBytesAsTable = 1 << 20;
  Operation operation(*context_);
  Batch batch = operation.allocate(shapes_of(matrices));
  const Extent extent(batch);
  const auto lay_out = [&](float* host) {
    for (Index i = 0; i < batch.size(); ++i) {
      const Matrix& matrix = matrices[i];
      for (Index row = 0; row < matrix.rows; ++row)
        std::copy_n(matrix.row(row), matrix.cols, host + extent.position(batch.item(i), row));
    }
  };
  if (extent.bytes() > kMostBytesAsTable) {
    auto* staged = static_cast<float*>(context_->stage(extent.bytes()));
    lay_out(staged);
    context_->copy(extent.data, staged, extent.bytes(), cudaMemcpyHostToDevice);
    return batch;
  }
  // Little data goes up with the tables, which spares it a copy of its own.
  std::vector<float> values(extent.count);
  lay_out(values.data());
  const float* table = operation.table(values);
  const float* start = extent.data;
  const Views out = operation.views(batch);
  Elements(operation, batch.shapes()).for_each([=] __device__(int i, Index r, Index c) {
    out[i](r, c) = table[&out[i](r, c) - start];
  });
  return batch;
}

void CudaBackend::inspect(const std::vector<Batch>& batches,
                          const std::function<void(HostViews)>& read) {
  const Operation operation(*context_);
  std::vector<View<const float>> views;
  for (const Batch& batch : batches) {
    if (batch.empty()) continue;
    const Extent extent(batch);
    auto* staged = static_cast<float*>(context_->stage(extent.bytes()));
    context_->copy(staged, extent.data, extent.bytes(), cudaMemcpyDeviceToHost);
    for (Index i = 0; i < batch.size(); ++i) {
      const Batch::Item& item = batch.item(i);
      views.push_back({staged + extent.position(item, 0), batch.shape(i).rows, batch.shape(i).cols,
                       item.stride});
    }
  }
  context_->synchronize();
  read(views);
}

std::vector<Matrix> CudaBackend::download(const Batch& batch) {
  std::vector<Matrix> matrices;
  inspect({batch}, [&](HostViews views) {
    std::transform(views.begin(), views.end(), std::back_inserter(matrices), matrix_of);
  });
  return matrices;
}

Batch CudaBackend::interleave_channels(const Batch& signals, Index channels) {
  Operation operation(*context_);
  Batch result = operation.allocate(interleaved_shapes(signals, channels));
  const Views in = operation.views(signals);
  const Views out = operation.views(result);
  // out[n · channels + c] = in_c[n]; 1 × (samples · channels)
  Elements(operation, result.shapes()).for_each([=] __device__(int i, Index, Index n) {
    out[i](0, n) = in[i * channels + n % channels](0, n / channels);
  });
  return result;
}

}  // namespace unweave::cuda
