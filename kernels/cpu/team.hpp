// The Team and the Runner of kernels/arrays/team.hpp on the CPU: one thread takes a bin, and its
// vectors lie along the frames.
#pragma once

#include "kernels/arrays/team.hpp"
#include "kernels/cpu/backend.hpp"

namespace unweave::cpu {

struct Team {
  const SimdKernels& simd;

  template <class Body>
  static void for_each(Index rows, Index cols, const Body& body) {
    for (Index row = 0; row < rows; ++row) {
      for (Index col = 0; col < cols; ++col) body(row, col);
    }
  }
  template <class Body>
  static void for_columns(Index rows, Index cols, const Body& body) {
    const Index whole = (cols + Batch::kRowAlignment - 1) & -Batch::kRowAlignment;
    for (Index row = 0; row < rows; ++row) {
#ifndef __clang__
#pragma GCC ivdep
#endif
      for (Index col = 0; col < whole; ++col) body(row, col);
    }
  }
  template <class Body>
  static void for_cells(Index rows, Index cols, const Body& body) {
    for_columns(rows, cols, body);
  }
  template <class Body>
  static void for_cube(Index size, Index cols, const Body& body) {
    for (Index i = 0; i < size; ++i)
      for_columns(size, cols, [&](Index j, Index col) { body(i, j, col); });
  }
  float sum(const float* row, Index count) const {
    return simd.sum(row, count);
  }
  void combine(const bins::Weights& weights, const bins::Rows& in, const bins::Rows& out) const {
    simd.combine(weights, in, out);
  }
  void correlate(const bins::Rows& left, const bins::Rows& right, const bins::Rows& out) const {
    simd.correlate(left, right, out, false);
  }
  void covariances(const bins::Rows& entries, const bins::Rows& weights,
                   const bins::Rows& out) const {
    correlate(entries, weights, out);
  }
  static void barrier() {}
};

struct CpuBackend::Runner {
  const CpuBackend& backend;

  Batch allocate(const std::vector<Shape>& shapes) const { return backend.allocate(shapes); }

  template <class Make>
  void run(Index count, const Make& make) const {
    constexpr Index kRunsPerThread = 16;
    std::vector<std::pair<Index, IndexRange>> runs;
    for (Index i = 0; i < count; ++i) {
      const Index bins = make(i).bins;
      const Index step = ceil_div(bins * count, kRunsPerThread * backend.workers_.threads());
      for (Index first = 0; first < bins; first += step)
        runs.push_back({i, {first, std::min(step, bins - first)}});
    }
    backend.for_each(std::ssize(runs), [&](Index run) {
      const auto [first, bins] = runs[run].second;
      auto task = make(runs[run].first);
      bins::Arena counted;
      task.place(counted);
      bins::Arena arena{.slow = thread_scratch(counted.slow_taken)};
      task.place(arena);
      Team team{backend.simd_};
      for (Index bin = first; bin < first + bins; ++bin) {
        task(team, bin);
        Workers::poll();
      }
    });
  }

  void turned_products(const Batch& left, const Batch& right, const Batch& out) const {
    // A few rows at a time, which the prefetcher can follow.
    constexpr Index kRowsAtOnce = 16;
    backend.workers_.for_each(out.size(), [&](Index i) {
      const bins::Rows total = at(out, i);
      bins::Rows part = total;
      part.data = thread_scratch(total.rows * total.stride);
      for (Index first = 0; first < left.shape(i).rows; first += kRowsAtOnce) {
        const Index count = std::min(kRowsAtOnce, left.shape(i).rows - first);
        backend.simd_.combine(bins::turned(at(left, i).some_rows(first, count)),
                              at(right, i).some_rows(first, count), first == 0 ? total : part);
        for (Index row = 0; row < total.rows && first > 0; ++row)
          backend.simd_.add(part.row(row), 1, total.row(row),
                            round_up(total.cols, Batch::kRowAlignment));
      }
    });
  }
};

}  // namespace unweave::cpu
