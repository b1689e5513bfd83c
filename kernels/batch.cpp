#include "kernels/batch.hpp"

namespace unweave {

std::vector<Shape> shapes_of(const std::vector<Matrix>& matrices) {
  std::vector<Shape> shapes;
  shapes.reserve(matrices.size());
  for (const Matrix& matrix : matrices) shapes.push_back({matrix.rows, matrix.cols});
  return shapes;
}

Matrix matrix_of(const View<const float>& view) {
  Matrix matrix(view.rows, view.cols);
  for (Index r = 0; r < view.rows; ++r) std::copy_n(view.row(r), view.cols, matrix.row(r));
  return matrix;
}

Batch::Batch(const std::vector<Shape>& shapes, const Allocator& allocate) {
  Index elements = 0;
  for (const Shape& shape : shapes) {
    items_.push_back({shape, round_up(shape.cols, kRowAlignment), elements});
    elements = items_.back().end();
  }
  if (elements > 0) memory_ = allocate(elements);
}

std::vector<Shape> Batch::shapes() const {
  std::vector<Shape> shapes;
  shapes.reserve(items_.size());
  for (const Item& item : items_) shapes.push_back(item.shape);
  return shapes;
}

Batch Batch::select(const std::vector<Index>& indices) const {
  Batch selection;
  if (empty()) return selection;
  selection.memory_ = memory_;
  for (const Index i : indices) selection.items_.push_back(items_.at(i));
  return selection;
}

Batch Batch::repeat(Index times) const {
  std::vector<Index> indices;
  for (Index i = 0; i < size(); ++i) indices.insert(indices.end(), times, i);
  return select(indices);
}

Batch Batch::every(Index step, Index first) const {
  std::vector<Index> indices;
  for (Index i = first; i < size(); i += step) indices.push_back(i);
  return select(indices);
}

Batch Batch::rows(Index first, Index count) const {
  return rows(std::vector<IndexRange>(size(), {first, count}));
}

Batch Batch::rows(const std::vector<IndexRange>& ranges) const {
  Batch part = *this;
  for (Index i = 0; i < size(); ++i) {
    part.items_[i].offset += ranges[i].first * items_[i].stride;
    part.items_[i].shape.rows = ranges[i].count;
  }
  return part;
}

Batch Batch::dealt(Index group) const {
  Batch hands = repeat(group);
  for (Index i = 0; i < hands.size(); ++i) {
    Item& hand = hands.items_[i];
    hand.offset += i % group * hand.stride;
    hand.shape.rows /= group;
    hand.stride *= group;
  }
  return hands;
}

Batch Batch::side_by_side(Index count) const {
  Batch parts = repeat(count);
  for (Index i = 0; i < parts.size(); ++i) {
    Item& part = parts.items_[i];
    part.shape.cols /= count;
    part.offset += i % count * part.shape.cols;
  }
  return parts;
}

Batch Batch::columns(Index first, Index count) const {
  Batch part = *this;
  for (Item& own : part.items_) own = {{own.shape.rows, count}, own.stride, own.offset + first};
  return part;
}

Batch Batch::samples(const std::vector<IndexRange>& ranges) const {
  Batch part = *this;
  for (Index i = 0; i < size(); ++i) {
    const auto [first, count] = ranges[i];
    part.items_[i] = {{1, count}, count, items_[i].offset + first};
  }
  return part;
}

Batch Batch::broadcast_to(const Batch& other) const {
  Batch wide = *this;
  for (Index i = 0; i < size(); ++i) {
    wide.items_[i].shape.rows = other.shape(i).rows;
    wide.items_[i].stride = 0;
  }
  return wide;
}

std::vector<Shape> with_rows(const Batch& batch, Index rows) {
  std::vector<Shape> shapes = batch.shapes();
  for (Shape& shape : shapes) shape.rows = rows;
  return shapes;
}

std::vector<Shape> with_cols(const Batch& batch, Index cols) {
  std::vector<Shape> shapes = batch.shapes();
  for (Shape& shape : shapes) shape.cols = cols;
  return shapes;
}

}  // namespace unweave
