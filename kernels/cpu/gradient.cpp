#include "kernels/cpu/gradient.hpp"

#include <algorithm>
#include <utility>

namespace unweave::cpu {
namespace {

/// Cuts `length` values into nearly equal strips, as many for each thread. Returns their edges.
std::vector<Index> strip_edges(const Crew& crew, Index length) {
  const Index vectors = ceil_div(length, crew.simd.lanes);
  const Index strips =
      std::min(vectors, round_up(ceil_div(vectors, crew.simd.strip_vectors), crew.threads()));
  std::vector<Index> edges(strips + 1);
  for (Index i = 0; i <= strips; ++i) edges[i] = i * vectors / strips;
  return edges;
}

}  // namespace

void Crew::for_each(Index count, const std::function<void(Index)>& body) const {
  if (split) {
    workers.for_each(count, body);
  } else {
    for (Index i = 0; i < count; ++i) body(i);
  }
}

PaddedRows::PaddedRows(Shape shape, Index longest_delay) {
  constexpr Index kLine = Batch::kRowAlignment;
  const Index margin = round_up(longest_delay, kLine);
  // An odd number of cache lines spreads a column over all the sets of the cache.
  const Index stride = (ceil_div(margin + shape.cols + kRowBlock, kLine) | 1) * kLine;
  floats_ = allocate_zeros(shape.rows * stride + margin);
  view_ = {floats_.get() + margin, shape.rows, shape.cols, stride};
}

PaddedRows::PaddedRows(const View<float>& source, Index longest_delay)
    : PaddedRows(Shape{source.rows, source.cols}, longest_delay) {
  for (Index r = 0; r < source.rows; ++r) std::copy_n(source.row(r), source.cols, view_.row(r));
}

void PaddedRows::copy_to(const View<float>& destination) const {
  for (Index r = 0; r < view_.rows; ++r) std::copy_n(view_.row(r), view_.cols, destination.row(r));
}

TermRows::TermRows(const Crew& crew, const Terms& terms, const PaddedRows& own,
                   const PaddedRows& other)
    : edges_(strip_edges(crew, own.view().cols)),
      lanes_(crew.simd.lanes),
      length_(other.view().cols) {
  for (int r = 0; r < terms.count(); ++r) {
    own_.push_back(own.view().row(terms.own_row(r)) - terms.own_delay(r));
    other_.push_back(other.view().row(terms.other_row(r)) - terms.other_delay(r));
  }
}

Strip TermRows::strip(Index index) const {
  return {.terms = std::ssize(own_),
          .own = own_.data(),
          .other = other_.data(),
          .length = length_,
          .first = edges_[index] * lanes_,
          .vectors = edges_[index + 1] - edges_[index]};
}

StripedMatrix::StripedMatrix(const Crew& crew, const View<float>& matrix, Factor own) {
  const bool along_bins = own == Factor::templates;
  const Index own_length = along_bins ? matrix.cols : matrix.rows;
  const Index length = along_bins ? matrix.rows : matrix.cols;
  const Index own_step = along_bins ? 1 : matrix.stride;
  const Index step = along_bins ? matrix.stride : 1;
  const Index lanes = crew.simd.lanes;
  const std::vector<Index> edges = strip_edges(crew, own_length);
  padded_length_ = round_up(length, kRowBlock);
  floats_ = allocate_floats(edges.back() * lanes * padded_length_);
  crew.for_each(std::ssize(edges) - 1, [&](Index index) {
    const Index first = edges[index] * lanes;
    const Index width = edges[index + 1] * lanes - first;
    for (Index n = 0; n < padded_length_; ++n) {
      float* out = floats_.get() + first * padded_length_ + n * width;
      const Index filled = n < length ? std::min(width, own_length - first) : 0;
      for (Index m = 0; m < filled; ++m) out[m] = matrix.data[n * step + (first + m) * own_step];
      std::fill(out + filled, out + width, 0.0F);
    }
  });
}

Gradient::Gradient(const Crew& crew, StripedTarget target, const Terms& terms,
                   const PaddedRows& own, const PaddedRows& other)
    : crew_(crew),
      target_(std::move(target)),
      terms_(terms),
      rows_(crew, terms, own, other),
      own_length_(own.view().cols),
      other_length_(other.view().cols),
      negative_(Shape{terms.count(), own_length_}, 0),
      positive_(
          Shape{target_.positive_part == PositivePart::row_sums ? 0 : terms.count(), own_length_},
          0),
      row_sums_(terms.count()) {
  if (target_.positive_part == PositivePart::gram) {
    gram_ = Matrix(terms.count(), terms.count());
    for (Index r = 0; r < gram_.rows; ++r) gram_rows_.push_back(gram_.row(r));
  }
}

void Gradient::prepare_positive_part() {
  if (target_.positive_part == PositivePart::row_sums) {
    for (int r = 0; r < terms_.count(); ++r) {
      row_sums_[r] = crew_.simd.sum(rows_.other(r), other_length_);
    }
  } else if (target_.positive_part == PositivePart::gram) {
    crew_.for_each(terms_.count(), [&](Index r) {
      for (int s = 0; s <= r; ++s) {
        gram_(r, s) = gram_(s, r) =
            crew_.simd.dot(rows_.other(static_cast<int>(r)), rows_.other(s), other_length_);
      }
    });
  }
}

void Gradient::compute(Index first_component) {
  prepare_positive_part();
  crew_.for_each(rows_.strips(), [&](Index index) {
    const Strip strip = rows_.strip(index);
    crew_.simd.gradient({.strip = strip,
                         .divergence = target_.divergence,
                         .positive_part = target_.positive_part,
                         .data = target_.magnitudes.strip(strip.first),
                         .weights = target_.weights.strip(strip.first),
                         .gram = gram_rows_.data(),
                         .first_term = first_component * terms_.per_component(),
                         .negative = negative_.view(),
                         .positive = positive_.view()});
  });
}

// own[row, m] appears at m + delay in each of its terms, as long as that is within Λ.
void Gradient::gather(int row, float* negative, float* positive) const {
  std::fill_n(negative, own_length_, 0.0F);
  std::fill_n(positive, own_length_, 0.0F);
  const bool from_sums = target_.positive_part == PositivePart::row_sums;
  float running_sum = 0;
  const auto delays = static_cast<int>(std::min<Index>(terms_.other_depth, own_length_));
  for (int delay = 0; delay < delays; ++delay) {
    const int term = terms_.term(row, delay);
    const Index count = own_length_ - delay;
    crew_.simd.add(negative_.view().row(term) + delay, 1, negative, count);
    if (from_sums) {
      running_sum += row_sums_[term];
      positive[count - 1] = running_sum;
    } else {
      crew_.simd.add(positive_.view().row(term) + delay, 1, positive, count);
    }
  }
  if (from_sums) std::fill_n(positive, own_length_ - delays, running_sum);
}

double Gradient::attributed(int component) const {
  double total = 0;
  for (int i = 0; i < terms_.per_component(); ++i) {
    const int term = component * terms_.per_component() + i;
    total += crew_.simd.dot(rows_.own(term), negative_.view().row(term), own_length_);
  }
  return total;
}

}  // namespace unweave::cpu
