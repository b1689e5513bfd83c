// Launches over a ragged batch: one kernel for every element of every item, and one for every row.
#pragma once

#include <vector>

#include "kernels/cuda/operation.hpp"
#include "kernels/cuda/platform.cuh"

namespace unweave::cuda {

constexpr int kWarpSize = 32;

template <class Kernel, class... Arguments>
void launch(const Context& context, Kernel kernel, Index blocks, int threads,
            const Arguments&... arguments) {
  check(launch_kernel(kernel, dim3(static_cast<unsigned>(blocks)), dim3(threads), context.stream(),
                      arguments...),
        "launching a kernel");
}

/// An item and the first of the consecutive blocks that work on it.
struct BlockRun {
  Shape shape;
  Index first_block;
};

/// Tells each block of a grid which item it works on.
struct RaggedGrid {
  const BlockRun* runs = nullptr;
  int items = 0;
  Index blocks = 0;

  RaggedGrid() = default;
  template <class BlockCount>
  RaggedGrid(Operation& operation, const std::vector<Shape>& shapes, const BlockCount& blocks_for)
      : items(static_cast<int>(shapes.size())) {
    std::vector<BlockRun> table;
    for (const Shape& shape : shapes) {
      table.push_back({shape, blocks});
      blocks += blocks_for(shape);
    }
    runs = operation.table(table);
  }

  constexpr int item_of(Index block) const {
    int low = 0;
    int high = items - 1;
    while (low < high) {
      const int middle = (low + high + 1) / 2;
      if (runs[middle].first_block <= block) {
        low = middle;
      } else {
        high = middle - 1;
      }
    }
    return low;
  }
};

constexpr int kElementThreads = 256;
constexpr int kElementsPerBlock = 4 * kElementThreads;

template <class Body>
__global__ void __launch_bounds__(kElementThreads) element_kernel(RaggedGrid grid, Body body) {
  const int item = grid.item_of(blockIdx.x);
  const BlockRun run = grid.runs[item];
  const Index first = (blockIdx.x - run.first_block) * kElementsPerBlock;
  for (int offset = 0; offset < kElementsPerBlock; offset += kElementThreads) {
    const Index index = first + offset + threadIdx.x;
    const Index row = index / run.shape.cols;
    if (row < run.shape.rows) body(item, row, index - row * run.shape.cols);
  }
}

/// All the elements of matrices of given shapes. Neighbouring threads take neighbouring columns.
class Elements {
 public:
  Elements() = default;
  Elements(Operation& operation, const std::vector<Shape>& shapes)
      : context_(&operation.context()), grid_(operation, shapes, [](Shape shape) {
          return ceil_div(shape.rows * shape.cols, kElementsPerBlock);
        }) {}

  /// Queues body(item, row, col).
  template <class Body>
  void for_each(const Body& body) const {
    launch(*context_, element_kernel<Body>, grid_.blocks, kElementThreads, grid_, body);
  }

 private:
  const Context* context_ = nullptr;
  RaggedGrid grid_;
};

constexpr int kRowThreads = 128;

template <class T>
struct WarpSums {
  T of_warp[kRowThreads / kWarpSize];
};

/// The sum of every thread's value, in a fixed order. Only thread 0 gets it.
template <class T>
__device__ T block_sum(T value) {
  auto& sums = block_shared<WarpSums<T>>();
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
    value += __shfl_xor_sync(0xffffffffU, value, distance);
  }
  if (threadIdx.x % kWarpSize == 0) sums.of_warp[threadIdx.x / kWarpSize] = value;
  __syncthreads();
  if (threadIdx.x == 0) {
    for (int warp = 1; warp < kRowThreads / kWarpSize; ++warp) value += sums.of_warp[warp];
  }
  return value;
}

template <class T, class Term>
__global__ void __launch_bounds__(kRowThreads) row_sum_kernel(RaggedGrid grid, Term term, T* sums) {
  const int item = grid.item_of(blockIdx.x);
  const BlockRun run = grid.runs[item];
  const Index row = blockIdx.x - run.first_block;
  T sum = 0;
  for (Index col = threadIdx.x; col < run.shape.cols; col += kRowThreads) {
    sum += term(item, row, col);
  }
  sum = block_sum(sum);
  if (threadIdx.x == 0) sums[blockIdx.x] = sum;
}

/// All the rows of matrices of given shapes, numbered on from item to item.
class Rows {
 public:
  Rows() = default;
  Rows(Operation& operation, const std::vector<Shape>& shapes)
      : context_(&operation.context()),
        grid_(operation, shapes, [](Shape shape) { return shape.rows; }) {}

  const RaggedGrid& grid() const { return grid_; }
  Index count() const { return grid_.blocks; }

  /// Queues sums[row's number] = Σ_col term(item, row, col).
  template <class T, class Term>
  void sum(T* sums, const Term& term) const {
    launch(*context_, row_sum_kernel<T, Term>, grid_.blocks, kRowThreads, grid_, term, sums);
  }

 private:
  const Context* context_ = nullptr;
  RaggedGrid grid_;
};

/// Adds up each item's row sums, in order. The result is in device memory.
const double* total_rows(Operation& operation, const RaggedGrid& rows, const double* row_sums);

/// Σ_{row,col} term(item, row, col) for each item, in device memory.
template <class Term>
const double* sum_items(Operation& operation, const std::vector<Shape>& shapes, const Term& term) {
  const Rows rows(operation, shapes);
  auto* row_sums = operation.scratch<double>(rows.count());
  rows.sum(row_sums, term);
  return total_rows(operation, rows.grid(), row_sums);
}

}  // namespace unweave::cuda
