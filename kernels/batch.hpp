// Matrices on the host, and ragged batches of them in a back end's memory.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace unweave {

using Index = std::int64_t;

constexpr Index ceil_div(Index value, Index divisor) {
  return (value + divisor - 1) / divisor;
}

constexpr Index round_up(Index value, Index multiple) {
  return ceil_div(value, multiple) * multiple;
}

struct Shape {
  Index rows = 0;
  Index cols = 0;

  bool operator==(const Shape&) const = default;
};

struct IndexRange {
  Index first = 0;
  Index count = 0;

  constexpr Index end() const { return first + count; }
  /// The part that lies within `other`, which may be empty.
  constexpr IndexRange within(IndexRange other) const {
    const Index start = first > other.first ? first : other.first;
    const Index stop = end() < other.end() ? end() : other.end();
    return {start, stop > start ? stop - start : 0};
  }
  constexpr IndexRange widened(Index by) const { return {first - by, count + 2 * by}; }
};

/// A dense row-major matrix in host memory.
struct Matrix {
  Index rows = 0;
  Index cols = 0;
  std::vector<float> values;

  Matrix() = default;
  Matrix(Index row_count, Index col_count)
      : rows(row_count), cols(col_count), values(row_count * col_count) {}

  float* row(Index r) { return values.data() + r * cols; }
  const float* row(Index r) const { return values.data() + r * cols; }
  float& operator()(Index r, Index c) { return row(r)[c]; }
  float operator()(Index r, Index c) const { return row(r)[c]; }
};

std::vector<Shape> shapes_of(const std::vector<Matrix>& matrices);

/// One matrix of a batch, as a kernel sees it. Constexpr, so that device code can use it too.
template <class T>
struct View {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;

  constexpr T* row(Index r) const { return data + r * stride; }
  constexpr T& operator()(Index r, Index c) const { return data[r * stride + c]; }
  constexpr View some_rows(Index first, Index count) const {
    return {row(first), count, cols, stride};
  }
  /// Rows first, first + step, first + 2 step, ...
  constexpr View every_row(Index step, Index first) const {
    return {row(first), ceil_div(rows - first, step), cols, stride * step};
  }
};

Matrix matrix_of(const View<const float>& view);

/// Row-major matrices of any shapes in one allocation, which only the back end that made them can
/// read. A Batch is a handle: copies and selections share the memory, and cost no transfer.
class Batch {
 public:
  /// Rows start at multiples of this many elements. What lies between them is undefined.
  static constexpr Index kRowAlignment = 16;

  struct Item {
    Shape shape;
    Index stride = 0;
    Index offset = 0;

    Index end() const {
      return offset + (shape.rows - 1) * stride +
             std::min(stride, round_up(shape.cols, kRowAlignment));
    }
  };

  using Allocator = std::function<std::shared_ptr<void>(Index elements)>;

  Batch() = default;
  Batch(const std::vector<Shape>& shapes, const Allocator& allocate);

  Index size() const { return static_cast<Index>(items_.size()); }
  bool empty() const { return items_.empty(); }
  const Item& item(Index i) const { return items_[i]; }
  Shape shape(Index i) const { return items_[i].shape; }
  std::vector<Shape> shapes() const;

  /// The items at `indices`, in that order. An empty batch, which stands for "none", stays empty.
  Batch select(const std::vector<Index>& indices) const;
  /// Each item `times` times in a row: how restarts share one spectrogram.
  Batch repeat(Index times) const;
  /// Items first, first + step, first + 2 step, ...
  Batch every(Index step, Index first = 0) const;
  /// `count` rows of each item, from row `first` on.
  Batch rows(Index first, Index count) const;
  /// Another stretch of rows for each item.
  Batch rows(const std::vector<IndexRange>& ranges) const;
  /// `group` items from each: its rows n, n + group, n + 2 group, ... for every n.
  Batch dealt(Index group) const;
  /// `count` items from each, with equal parts of its columns. Their rows need not be aligned.
  Batch side_by_side(Index count) const;
  /// `count` columns of each item, from a multiple of kRowAlignment on.
  Batch columns(Index first, Index count) const;
  /// A stretch of each signal. Its start need not be aligned.
  Batch samples(const std::vector<IndexRange>& ranges) const;
  /// The same stretch of each.
  Batch samples(Index first, Index count) const {
    return samples(std::vector<IndexRange>(size(), {first, count}));
  }
  /// Each item's one row, as often as the matching item of `other` has rows. For reading only.
  Batch broadcast_to(const Batch& other) const;
  bool shares_memory_with(const Batch& other) const { return memory_ == other.memory_; }
  /// Adds the items of a batch that shares its memory.
  void append(const Batch& other) {
    items_.insert(items_.end(), other.items_.begin(), other.items_.end());
  }

  /// Whether item i is the same matrix as item i - 1, so that work derived from it can be shared.
  bool repeats_previous(Index i) const {
    return i > 0 && items_[i].offset == items_[i - 1].offset && shape(i) == shape(i - 1);
  }

  template <class T>
  View<T> view(Index i) const {
    const Item& at = items_[i];
    return {static_cast<T*>(memory_.get()) + at.offset, at.shape.rows, at.shape.cols, at.stride};
  }

 private:
  std::shared_ptr<void> memory_;
  std::vector<Item> items_;
};

/// The shapes of `batch`, with one side replaced.
std::vector<Shape> with_rows(const Batch& batch, Index rows);
std::vector<Shape> with_cols(const Batch& batch, Index cols);

}  // namespace unweave
