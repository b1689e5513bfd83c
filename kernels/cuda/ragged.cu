#include <thrust/execution_policy.h>
#include <thrust/reduce.h>
#include <thrust/system_error.h>
#include <thrust/transform.h>

#include "kernels/cuda/ragged.cuh"
#include "kernels/cuda/thrust_platform.cuh"
#include "unweave/error.hpp"

namespace unweave::cuda {
namespace {

struct TotalOfItem {
  const double* row_sums;

  __host__ __device__ double operator()(const BlockRun& run) const {
    const double* first = row_sums + run.first_block;
    return thrust::reduce(thrust::seq, first, first + run.shape.rows, 0.0);
  }
};

Index element_blocks(Shape shape, int per_block) {
  return ceil_div(shape.rows * padded_cols(shape.cols), per_block);
}

/// Up to four elements for each thread. Little work gets small blocks, so that it still spreads
/// over all the multiprocessors.
int elements_per_block(const std::vector<Shape>& shapes, const Gpu& gpu) {
  int per_block = 4 * kElementThreads;
  for (; per_block > kWarpSize; per_block /= 2) {
    Index blocks = 0;
    for (const Shape& shape : shapes) blocks += element_blocks(shape, per_block);
    if (blocks >= Index{2} * gpu.multiprocessors) break;
  }
  return per_block;
}

struct Square {
  float values[kWarpSize][kWarpSize + 1];  ///< the odd stride spreads a column over the banks
};

/// out[c,r] = in[r,c]. A block turns a square in shared memory, so both sides are coalesced.
__global__ void __launch_bounds__(kBlockThreads)
    transposing_kernel(RaggedGrid grid, Views inputs, Views outputs) {
  const int item = grid.item_of(blockIdx.x);
  const View<float> in = inputs[item];
  const View<float> out = outputs[item];
  const Index block = blockIdx.x - grid.runs[item].first_block;
  const Index first_row = block / ceil_div(in.cols, kWarpSize) * kWarpSize;
  const Index first_col = block % ceil_div(in.cols, kWarpSize) * kWarpSize;
  const Index lane = threadIdx.x % kWarpSize;
  auto& square = block_shared<Square>();
  for (Index i = threadIdx.x / kWarpSize; i < kWarpSize; i += kBlockThreads / kWarpSize) {
    if (first_row + i < in.rows && first_col + lane < in.cols)
      square.values[i][lane] = in(first_row + i, first_col + lane);
  }
  __syncthreads();
  for (Index i = threadIdx.x / kWarpSize; i < kWarpSize; i += kBlockThreads / kWarpSize) {
    if (first_col + i < in.cols && first_row + lane < in.rows)
      out(first_col + i, first_row + lane) = square.values[lane][i];
  }
}

}  // namespace

Elements::Elements(Operation& operation, const std::vector<Shape>& shapes)
    : context_(&operation.context()),
      per_block_(elements_per_block(shapes, context_->gpu())),
      grid_(operation, shapes, [this](Shape shape) { return element_blocks(shape, per_block_); }) {}

void transpose(Operation& operation, const Batch& from, const Batch& to) {
  const RaggedGrid grid(operation, to.shapes(), [](Shape shape) {
    return ceil_div(shape.rows, kWarpSize) * ceil_div(shape.cols, kWarpSize);
  });
  launch(operation.context(), Site::here(), transposing_kernel, grid.blocks, kBlockThreads, grid,
         operation.views(from), operation.views(to));
}

Batch transposed(Operation& operation, const Batch& batch) {
  if (batch.empty()) return {};
  std::vector<Index> distinct;
  std::vector<Index> copy_of;
  std::vector<Shape> shapes;
  for (Index i = 0; i < batch.size(); ++i) {
    if (!batch.repeats_previous(i)) {
      distinct.push_back(i);
      shapes.push_back({batch.shape(i).cols, batch.shape(i).rows});
    }
    copy_of.push_back(std::ssize(distinct) - 1);
  }
  const Batch copies = operation.allocate(shapes);
  transpose(operation, batch.select(distinct), copies);
  return copies.select(copy_of);
}

// reduce_by_key would allocate, wait for the stream, and add in an order that varies between runs.
const double* total_rows(Operation& operation, const RaggedGrid& rows, const double* row_sums) {
  auto* totals = operation.scratch<double>(rows.items);
  operation.context().enqueue({"Thrust"}, [=, stream = operation.context().stream()] {
    try {
      with_thrust(stream, [=](const auto& policy) {
        thrust::transform(policy, rows.runs, rows.runs + rows.items, totals, TotalOfItem{row_sums});
      });
    } catch (const thrust::system_error& error) {
      throw BackendError(std::string("Thrust failed: ") + error.what());
    }
  });
  return totals;
}

}  // namespace unweave::cuda
