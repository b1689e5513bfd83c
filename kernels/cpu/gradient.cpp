#include "kernels/cpu/gradient.hpp"

#include <algorithm>
#include <utility>

#include "kernels/cpu/vectorized.hpp"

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
    for (Index i = 0; i < count; ++i) {
      Workers::poll();
      body(i);
    }
  }
}

PaddedRows::PaddedRows(Heap& heap, Shape shape, Index longest_delay) {
  constexpr Index kLine = Batch::kRowAlignment;
  const Index margin = round_up(longest_delay, kLine);
  // An odd number of cache lines spreads a column over all the sets of the cache.
  const Index stride = (ceil_div(margin + shape.cols + kRowBlock, kLine) | 1) * kLine;
  const Index count = shape.rows * stride + margin;
  floats_ = heap.allocate(count);
  std::fill_n(floats_.get(), count, 0.0F);
  view_ = {floats_.get() + margin, shape.rows, shape.cols, stride};
}

PaddedRows::PaddedRows(Heap& heap, const View<float>& source, Index longest_delay)
    : PaddedRows(heap, Shape{source.rows, source.cols}, longest_delay) {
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

  const Index lanes = crew.simd.lanes;
  const std::vector<Index> edges = strip_edges(crew, own_length);
  padded_length_ = round_up(length, kRowBlock);
  floats_ = crew.heap.allocate(edges.back() * lanes * padded_length_);
  crew.for_each(std::ssize(edges) - 1, [&](Index index) {
    const Index first = edges[index] * lanes;
    const Index width = edges[index + 1] * lanes - first;
    for (Index n = 0; n < padded_length_; ++n) {
      float* out = floats_.get() + first * padded_length_ + n * width;
      const Index filled = n < length ? std::min(width, own_length - first) : 0;
      if (along_bins && filled > 0) {
        std::copy_n(&matrix(n, first), filled, out);
      } else {
        for (Index m = 0; m < filled; ++m) out[m] = matrix(first + m, n);
      }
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
      own_(own.view()),
      other_length_(other.view().cols),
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
  if (!negative_.is_allocated()) {
    const Shape shape{terms_.count(), own_.cols};
    negative_ = PaddedRows(crew_.heap, shape, 0);
    if (target_.positive_part != PositivePart::row_sums)
      positive_ = PaddedRows(crew_.heap, shape, 0);
  }
  prepare_positive_part();
  run_strips(first_component, nullptr);
}

void Gradient::update_in_place(Index first_component, std::span<const float> sparsity) {
  prepare_positive_part();
  std::vector<float> offsets = row_sums_;
  for (int r = 0; r < terms_.count() && !sparsity.empty(); ++r)
    offsets[r] += sparsity[terms_.component(r)];
  const StripUpdate update{own_, offsets.data(), target_.extrapolate};
  run_strips(first_component, &update);
}

void Gradient::run_strips(Index first_component, const StripUpdate* update) {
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
                         .positive = positive_.view(),
                         .update = update});
  });
}

// own[row, m] appears at m + delay in each of its terms, as long as that is within Λ.
void Gradient::gather(int row, float* negative, float* positive) const {
  vectorized(crew_.simd, [&] {
    for (int delay = 0; delay < terms_.other_depth; ++delay) {
      const int term = terms_.term(row, delay);
      const Index end = own_.cols - delay;
      const auto add = [&](float* sums, const auto& part) {
        for (Index m = 0; m < end; ++m) sums[m] = delay == 0 ? part(m) : sums[m] + part(m);
      };
      add(negative, [&](Index m) { return negative_.view()(term, m + delay); });
      if (target_.positive_part == PositivePart::row_sums) {
        add(positive, [sum = row_sums_[term]](Index) { return sum; });
      } else {
        add(positive, [&](Index m) { return positive_.view()(term, m + delay); });
      }
    }
  });
}

double Gradient::attributed(int component) const {
  double total = 0;
  for (int i = 0; i < terms_.per_component(); ++i) {
    const int term = component * terms_.per_component() + i;
    total += crew_.simd.dot(rows_.own(term), negative_.view().row(term), own_.cols);
  }
  return total;
}

}  // namespace unweave::cpu
