// The array operations are written once for the CPU and the CUDA back end, as tasks that take one
// bin at a time. A Team works on that bin: one thread with vectors, or a block. Every member makes
// every call, and a call returns once its results are visible to all.
//
//   for_each(rows, cols, body)      body(row, col), in any order
//   for_cells(rows, cols, body)     the same, where no column depends on another
//   for_columns(rows, cols, body)   that, but each column takes its rows in order
//   for_cube(size, cols, body)      body(i, j, col) for i and j below `size`, in any order
//   sum(row, count)                 of so many floats, for every member
//   combine(weights, in, out)       out = weights · in
//   correlate(left, right, out)     out = left · rightᵀ
//   covariances(entries, weights, out)  the same within an iteration, where it may be less precise
//   barrier()
//
// The CPU rounds the columns of all but `for_each` up to whole vectors, for which rows have room.
//
// A task has `bins`, a call that takes a Team and a bin, and `place`, which takes its working
// memory from an Arena. A Runner has allocate(shapes), and run(count, make) for the tasks make(i).
#pragma once

#include "kernels/formulas.hpp"

namespace unweave::bins {

using Rows = View<float>;

/// A small matrix that may be transposed.
struct Weights {
  const float* data;
  Index row_step;
  Index col_step;

  constexpr float operator()(Index row, Index col) const {
    return data[row * row_step + col * col_step];
  }
};

constexpr Weights as_is(const Rows& matrix) {
  return {matrix.data, matrix.stride, 1};
}

constexpr Weights turned(const Rows& matrix) {
  return {matrix.data, 1, matrix.stride};
}

/// The rows of one bin.
constexpr Rows group_of(const Rows& by_bin, Index bin, Index group) {
  return by_bin.some_rows(bin * group, group);
}

/// Hands out working memory: fast memory while it lasts, and then slow. Without any, it counts.
struct Arena {
  float* fast = nullptr;
  float* slow = nullptr;
  Index fast_left = 0;
  Index slow_taken = 0;

  constexpr Rows take(Index rows, Index cols) {
    const Index stride = round_up(cols, Batch::kRowAlignment);
    const bool fits = rows * stride <= fast_left;
    float*& next = fits ? fast : slow;
    const Rows taken{next, rows, cols, stride};
    if (next != nullptr) next += rows * stride;
    if (fits) {
      fast_left -= rows * stride;
    } else {
      slow_taken += rows * stride;
    }
    return taken;
  }
  constexpr float* take(Index count) { return take(1, count).data; }
};

/// Nothing for an empty batch.
inline Rows rows_of(const Batch& batch, Index i) {
  return batch.empty() ? Rows{} : batch.view<float>(i);
}

}  // namespace unweave::bins
