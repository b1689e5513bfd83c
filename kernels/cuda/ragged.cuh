// Launches over a ragged batch: one kernel for every element of every item, and one for every row.
#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "kernels/cuda/operation.hpp"
#include "kernels/cuda/warp.cuh"

namespace unweave::cuda {

inline Step in_sequence(const std::vector<Step>& steps) {
  return [steps] {
    for (const Step& step : steps) step();
  };
}

template <class Kernel, class... Arguments>
void launch(Context& context, const Site& site, Kernel kernel, Index blocks, int threads,
            const Arguments&... arguments) {
  const dim3 grid(static_cast<unsigned>(blocks));
  const dim3 block(threads);
  context.enqueue_kernel(site, [=, stream = context.stream()](Chain* chain) {
    const auto add_node = [&](const NodePlace& place) {
      return add_kernel_node(place, kernel, grid, block, arguments...);
    };
    check(chain != nullptr ? chain->append(add_node)
                           : launch_kernel(kernel, grid, block, stream, arguments...),
          "launching a kernel");
  });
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

/// Left to itself, ptxas spills a register or two to fit one more block.
constexpr int kLeastResidentBlocks = 2;
constexpr int kElementThreads = 256;

/// The threads that a row takes. Long rows start on a sector of memory, so no warp straddles one.
constexpr Index padded_cols(Index cols) {
  return cols < kWarpSize ? cols : round_up(cols, 8);
}

template <class Body>
__global__ void __launch_bounds__(kElementThreads, kLeastResidentBlocks)
    element_kernel(RaggedGrid grid, int per_block, Body body) {
  const int item = grid.item_of(blockIdx.x);
  const BlockRun run = grid.runs[item];
  const Index first = (blockIdx.x - run.first_block) * per_block;
  const Index cols = padded_cols(run.shape.cols);
  for (int offset = 0; offset < per_block; offset += kElementThreads) {
    const Index index = first + offset + threadIdx.x;
    const Index row = index / cols;
    const Index col = index - row * cols;
    if (row < run.shape.rows && col < run.shape.cols) body(item, row, col);
  }
}

/// All the elements of matrices of given shapes. Neighbouring threads take neighbouring columns,
/// so with kWarpSize columns each row is one whole warp.
class Elements {
 public:
  Elements(Operation& operation, const std::vector<Shape>& shapes);

  /// Queues body(item, row, col).
  template <class Body>
  void for_each(const Body& body, const Site& site = Site::here()) const {
    launch(*context_, site, element_kernel<Body>, grid_.blocks,
           std::min(per_block_, +kElementThreads), grid_, per_block_, body);
  }

  /// The same as a step that can be repeated.
  template <class Body>
  Step step(const Body& body, const Site& site = Site::here()) const {
    return [*this, body, site] { for_each(body, site); };
  }

 private:
  Context* context_;
  int per_block_;
  RaggedGrid grid_;
};

/// Its bodies take (item, column, lane), and may use warp_sum.
inline Elements warp_for_each_column(Operation& operation, const Batch& batch) {
  std::vector<Shape> shapes = batch.shapes();
  for (Shape& shape : shapes) shape = {shape.cols, kWarpSize};
  return {operation, shapes};
}

void transpose(Operation& operation, const Batch& from, const Batch& to);
/// A transposed copy of each distinct item: restarts share theirs. Empty for an empty batch.
Batch transposed(Operation& operation, const Batch& batch);

constexpr int kBlockThreads = 128;

/// A block that works on one small matrix together. Every thread must make every call.
struct ThreadBlock {
  /// Calls body(row, col) for each element, and returns once all the results are visible.
  template <class Body>
  __device__ void for_each(const View<float>& matrix, const Body& body) const {
    visit(matrix.rows, matrix.cols, body);
    __syncthreads();
  }

  /// Σ term(row, col), in a fixed order. Every thread gets it.
  template <class Term>
  __device__ float sum(const View<float>& matrix, const Term& term) const {
    float partial = 0;
    visit(matrix.rows, matrix.cols, [&](Index row, Index col) { partial += term(row, col); });
    return add_up(partial);
  }

  template <class Body>
  static __device__ void visit(Index rows, Index cols, const Body& body) {
    for (Index row = 0; row < rows; ++row) {
      for (Index col = threadIdx.x; col < cols; col += kBlockThreads) body(row, col);
    }
  }

  template <class T>
  static __device__ T add_up(T value) {
    auto& sums = block_shared<WarpSums<T>>();
    value = warp_sum(value);
    if (threadIdx.x % kWarpSize == 0) sums.of_warp[threadIdx.x / kWarpSize] = value;
    __syncthreads();
    T total = 0;
    for (const T sum : sums.of_warp) total += sum;
    __syncthreads();  // the next sum overwrites them
    return total;
  }

 private:
  template <class T>
  struct WarpSums {
    T of_warp[kBlockThreads / kWarpSize];
  };
};

template <class Body>
__global__ void __launch_bounds__(kBlockThreads, kLeastResidentBlocks)
    row_kernel(RaggedGrid grid, Body body) {
  const int item = grid.item_of(blockIdx.x);
  body(item, blockIdx.x - grid.runs[item].first_block);
}

template <class T, class Term>
struct RowSum {
  const BlockRun* runs;
  Term term;
  T* sums;

  __device__ void operator()(int item, Index row) const {
    T sum = 0;
    ThreadBlock::visit(1, runs[item].shape.cols,
                       [&](Index, Index col) { sum += term(item, row, col); });
    sum = ThreadBlock::add_up(sum);
    if (threadIdx.x == 0) sums[blockIdx.x] = sum;
  }
};

/// All the rows of matrices of given shapes, numbered on from item to item.
class Rows {
 public:
  Rows() = default;
  Rows(Operation& operation, const std::vector<Shape>& shapes)
      : context_(&operation.context()),
        grid_(operation, shapes, [](Shape shape) { return shape.rows; }) {}

  const RaggedGrid& grid() const { return grid_; }
  Index count() const { return grid_.blocks; }

  /// Queues body(item, row), which a whole ThreadBlock runs for each row.
  template <class Body>
  void for_each(const Body& body, const Site& site = Site::here()) const {
    launch(*context_, site, row_kernel<Body>, grid_.blocks, kBlockThreads, grid_, body);
  }

  template <class Body>
  Step step(const Body& body, const Site& site = Site::here()) const {
    return [*this, body, site] { for_each(body, site); };
  }

  /// Queues sums[row's number] = Σ_col term(item, row, col).
  template <class T, class Term>
  void sum(T* sums, const Term& term, const Site& site = Site::here()) const {
    for_each(RowSum<T, Term>{grid_.runs, term, sums}, site);
  }

 private:
  Context* context_ = nullptr;
  RaggedGrid grid_;
};

/// Adds up each item's row sums, in order. The result is in device memory.
const double* total_rows(Operation& operation, const RaggedGrid& rows, const double* row_sums);

/// Σ_{row,col} term(item, row, col) for each item, in device memory.
template <class Term>
const double* sum_items(Operation& operation, const std::vector<Shape>& shapes, const Term& term,
                        const Site& site = Site::here()) {
  const Rows rows(operation, shapes);
  auto* row_sums = operation.scratch<double>(rows.count());
  rows.sum(row_sums, term, site);
  return total_rows(operation, rows.grid(), row_sums);
}

}  // namespace unweave::cuda
