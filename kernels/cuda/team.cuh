// The Team and the Runner of kernels/arrays/team.hpp on a GPU: a block takes a bin, and keeps its
// small matrices, and as many of its rows as fit, in shared memory.
#pragma once

#include "kernels/arrays/team.hpp"
#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/gemm.hpp"
#include "kernels/cuda/ragged.cuh"

namespace unweave::cuda {

template <int kThreads, bool kReduced = false>
struct Team {
  /// Both products keep a square of sums with this side in each thread's registers.
  static constexpr int kTile = 4;
  static constexpr int kWarps = kThreads / kWarpSize;

  static __device__ int thread() { return static_cast<int>(threadIdx.x); }
  static __device__ int lane() { return thread() % kWarpSize; }
  static __device__ int warp() { return thread() / kWarpSize; }
  static __device__ void barrier() { __syncthreads(); }

  template <class Body>
  static __device__ void for_each(int rows, int cols, const Body& body) {
    if (cols >= kThreads) return for_columns(rows, cols, body);
    for (int i = thread(); i < rows * cols; i += kThreads) body(i / cols, i % cols);
    barrier();
  }
  template <class Body>
  static __device__ void for_cells(int rows, int cols, const Body& body) {
    for_each(rows, cols, body);
  }
  template <class Body>
  static __device__ void for_columns(int rows, int cols, const Body& body) {
    for (int col = thread(); col < cols; col += kThreads) {
      for (int row = 0; row < rows; ++row) body(row, col);
    }
    barrier();
  }
  template <class Body>
  static __device__ void for_cube(int size, int cols, const Body& body) {
    if (cols < kThreads)
      return for_each(size * size, cols, [&](int i, int col) { body(i / size, i % size, col); });
    for_columns(size, cols, [&](int i, int col) {
      for (int j = 0; j < size; ++j) body(i, j, col);
    });
  }

  /// Each warp adds up all of them, which spares an exchange between the warps.
  static __device__ float sum(const float* row, int count) {
    float total = 0;
    for (int i = lane(); i < count; i += kWarpSize) total += row[i];
    barrier();
    return warp_sum(total);
  }

  /// out[r,t] = Σ_i weights[r,i] in[i,t]. A warp takes kTile rows of kTile · 32 frames.
  static __device__ void combine(bins::Weights weights, bins::Rows in, bins::Rows out) {
    const int rows = out.rows;
    const int cols = out.cols;
    const int across = ceil_div(cols, Index{kTile} * kWarpSize);
    for (int tile = warp(); tile < ceil_div(rows, kTile) * across; tile += kWarps) {
      const int top = tile / across * kTile;
      const int left = tile % across * kTile * kWarpSize + lane();
      float sums[kTile * kTile] = {};
      for (int i = 0; i < in.rows; ++i) {
        add_outer(
            sums, [&](int r) { return top + r < rows ? weights(top + r, i) : 0.0F; },
            [&](int c) {
              return left + c * kWarpSize < cols ? in(i, left + c * kWarpSize) : 0.0F;
            });
      }
#pragma unroll
      for (int i = 0; i < kTile * kTile; ++i) {
        const int col = left + i % kTile * kWarpSize;
        if (top + i / kTile < rows && col < cols) out(top + i / kTile, col) = sums[i];
      }
    }
    barrier();
  }

  /// out[r,c] = Σ_t left[r,t] right[c,t]. A warp takes a tile of `out`, and its lanes share the t.
  static __device__ void correlate(bins::Rows left, bins::Rows right, bins::Rows out) {
    const int rows = left.rows;
    const int cols = right.rows;
    const int across = ceil_div(cols, kTile);
    for (int tile = warp(); tile < ceil_div(rows, kTile) * across; tile += kWarps) {
      const int top = tile / across * kTile;
      const int first = tile % across * kTile;
      float sums[kTile * kTile] = {};
      for (int t = lane(); t < left.cols; t += kWarpSize) {
        add_outer(
            sums, [&](int r) { return top + r < rows ? left(top + r, t) : 0.0F; },
            [&](int c) { return first + c < cols ? right(first + c, t) : 0.0F; });
      }
      const float total = total_of_lane(sums);
      const int row = top + lane() / kTile;
      const int col = first + lane() % kTile;
      if (lane() < kTile * kTile && row < rows && col < cols) out(row, col) = total;
    }
    barrier();
  }

  /// On tensor cores, a warp takes 16 × 8 of `out`. Rounding the weights leaves each matrix
  /// positive definite, and rounding its entries would not, so what those lose is multiplied as
  /// well.
  static __device__ void covariances(bins::Rows entries, bins::Rows weights, bins::Rows out) {
    if constexpr (kReduced) {
      const int across = ceil_div(weights.rows, 8);
      for (int tile = warp(); tile < ceil_div(entries.rows, 16) * across; tile += kWarps)
        covariance_tile(entries, weights, out, tile / across * 16, tile % across * 8);
      barrier();
    } else {
      correlate(entries, weights, out);
    }
  }

 private:
  static __device__ void covariance_tile(const bins::Rows& entries, const bins::Rows& weights,
                                         const bins::Rows& out, int top, int first) {
    const int group = lane() / 4;
    const int member = lane() % 4;
    const auto padded = [&](const bins::Rows& rows, int row, int t) {
      return row < rows.rows && t < entries.cols ? rows(row, t) : 0.0F;
    };
    float sums[4] = {};
    float corrections[4] = {};
    for (int start = 0; start < entries.cols; start += 8) {
      const int t = start + member;
      const float right[2] = {round_to_tf32(padded(weights, first + group, t)),
                              round_to_tf32(padded(weights, first + group, t + 4))};
      float rounded[4];
      float rest[4];
#pragma unroll
      for (int i = 0; i < 4; ++i) {
        const float entry = padded(entries, top + group + i % 2 * 8, t + i / 2 * 4);
        rounded[i] = round_to_tf32(entry);
        rest[i] = round_to_tf32(entry - rounded[i]);
      }
      multiply_add_tiles(rounded, right, sums);
      multiply_add_tiles(rest, right, corrections);
    }
#pragma unroll
    for (int i = 0; i < 4; ++i) {
      const int row = top + group + i / 2 * 8;
      const int col = first + 2 * member + i % 2;
      if (row < entries.rows && col < weights.rows) out(row, col) = sums[i] + corrections[i];
    }
  }

  template <class Down, class Across>
  static __device__ void add_outer(float (&sums)[kTile * kTile], const Down& down,
                                   const Across& across) {
    float others[kTile];
#pragma unroll
    for (int c = 0; c < kTile; ++c) others[c] = across(c);
#pragma unroll
    for (int r = 0; r < kTile; ++r) {
      const float own = down(r);
#pragma unroll
      for (int c = 0; c < kTile; ++c) sums[r * kTile + c] += own * others[c];
    }
  }

  /// The warp's total of sums[lane % kCount]. At each step, a lane hands over half of what it has,
  /// so 16 totals take 16 shuffles, and not 80.
  template <int kCount = kTile* kTile>
  static __device__ float total_of_lane(float (&sums)[kTile * kTile]) {
    constexpr unsigned kAllLanes = 0xffffffffU;
    if constexpr (kCount == 1) {
      return sums[0] + __shfl_xor_sync(kAllLanes, sums[0], kTile * kTile);
    } else {
      constexpr int kHalf = kCount / 2;
      const bool is_upper = (lane() & kHalf) != 0;
#pragma unroll
      for (int i = 0; i < kHalf; ++i) {
        const float low = sums[i];
        const float high = sums[kHalf + i];
        sums[i] =
            (is_upper ? high : low) + __shfl_xor_sync(kAllLanes, is_upper ? low : high, kHalf);
      }
      return total_of_lane<kHalf>(sums);
    }
  }
};

/// A bin of a short clip has work for two warps. An H100's shared memory holds eight such blocks.
constexpr int kTeamThreads = 64;
constexpr Index kTeamFloats = 6 << 10;

template <class Task>
struct TeamMemory {
  alignas(Task) std::byte task[sizeof(Task)];  ///< here, its many views take no registers
  float floats[kTeamFloats];
};

/// Block b takes the bins b, b + blocks, and so on, counted through all the tasks.
template <int kThreads, bool kReduced, class Task>
__global__ void __launch_bounds__(kThreads, kLeastResidentBlocks)
    team_kernel(RaggedGrid grid, const Task* tasks, Index blocks, float* slow, Index slow_floats) {
  auto& memory = block_shared<TeamMemory<Task>>();
  auto& task = reinterpret_cast<Task&>(memory.task);
  Team<kThreads, kReduced> team;
  int placed = -1;
  for (Index index = blockIdx.x; index < grid.blocks; index += blocks) {
    const int item = grid.item_of(index);
    if (item != placed && threadIdx.x == 0) {
      bins::Arena arena{memory.floats, slow + blockIdx.x * slow_floats, kTeamFloats};
      task = tasks[item];
      task.place(arena);
    }
    placed = item;
    team.barrier();
    task(team, index - grid.runs[item].first_block);
    team.barrier();
  }
}

/// The most that the blocks of a launch take of device memory to work in, unless one needs more.
constexpr Index kMostTeamBytes = Index{128} << 20;

template <bool kReduced = false>
class Runner {
 public:
  explicit Runner(Context& context) : operation_(context) {}

  Operation& operation() { return operation_; }
  Batch allocate(const std::vector<Shape>& shapes) const { return operation_.allocate(shapes); }

  template <int kThreads = kTeamThreads, class Make>
  void run(Index count, const Make& make, const Site& site = Site::here()) {
    using Task = decltype(make(0));
    std::vector<Task> tasks;
    std::vector<Shape> shapes;
    Index slow_floats = 0;
    for (Index i = 0; i < count; ++i) {
      Task task = tasks.emplace_back(make(i));
      bins::Arena counted{.fast_left = kTeamFloats};
      task.place(counted);
      slow_floats = std::max(slow_floats, counted.slow_taken);
      shapes.push_back({task.bins, 1});
    }
    // Its own scope returns the working memory to the pool, in the stream's order.
    Operation scope(operation_.context());
    const RaggedGrid grid(scope, shapes, [](Shape shape) { return shape.rows; });
    const Index blocks = std::clamp<Index>(
        kMostTeamBytes / Operation::bytes_of<float>(slow_floats + 1), 1, grid.blocks);
    launch(scope.context(), site, team_kernel<kThreads, kReduced, Task>, blocks, kThreads, grid,
           scope.table(tasks), blocks,
           slow_floats > 0 ? scope.scratch<float>(blocks * slow_floats) : nullptr, slow_floats);
  }

  void turned_products(const Batch& left, const Batch& right, const Batch& out) {
    gemm_step(operation_, {left, true}, {right}, out)();
  }

 private:
  Operation operation_;
};

// The two operations whose covariances can take tensor cores. Only their own file needs sm_80.
void cluster_on_tensor_cores(Context& context, const Whitened& array, const Clusters& clusters,
                             const Banded& priors, Index iterations, bool from_masks);
void update_demixing_on_tensor_cores(Context& context, const Whitened& array,
                                     const DiagonalModel& model, bool with_loadings);

}  // namespace unweave::cuda
