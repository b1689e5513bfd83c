// What a Regularization does to one component, for the CPU and the CUDA back end. A ThreadBlock
// supplies for_each(matrix, body) and sum(matrix, term): a loop on the CPU, and a block on the GPU.
#pragma once

#include "kernels/formulas.hpp"

namespace unweave {

/// Rows of a factor, and the two parts of the gradient by them.
struct Parts {
  View<float> own;
  View<float> negative;
  View<float> positive;

  constexpr Parts some_rows(Index first, Index count) const {
    return {own.some_rows(first, count), negative.some_rows(first, count),
            positive.some_rows(first, count)};
  }
};

template <class ThreadBlock>
UNWEAVE_DEVICE float inner_product(ThreadBlock block, const View<float>& a, const View<float>& b) {
  return block.sum(a, [&](Index row, Index col) { return a(row, col) * b(row, col); });
}

template <class ThreadBlock>
UNWEAVE_DEVICE void normalize(ThreadBlock block, const View<float>& w) {
  const float scale = 1 / std::sqrt(inner_product(block, w, w));
  block.for_each(w, [&](Index row, Index col) { w(row, col) *= scale; });
}

/// The gradient through W/‖W‖ at ‖W‖ = 1 is ∇ − W⟨W,∇⟩, so each part gains W⟨W, the other⟩.
template <class ThreadBlock>
UNWEAVE_DEVICE void add_normalization_terms(ThreadBlock block, const Parts& parts) {
  const float along_negative = inner_product(block, parts.own, parts.negative);
  const float along_positive = inner_product(block, parts.own, parts.positive);
  block.for_each(parts.own, [&](Index row, Index col) {
    parts.negative(row, col) += parts.own(row, col) * along_positive;
    parts.positive(row, col) += parts.own(row, col) * along_negative;
  });
}

/// One row of H as u of Regularization, and its penalty.
struct Onsets {
  View<float> h;
  float scale;
  float sparseness;
  float continuity;

  template <class ThreadBlock>
  static UNWEAVE_DEVICE Onsets of(ThreadBlock block, const View<float>& h, float sparseness,
                                  float continuity) {
    const float mean_square = inner_product(block, h, h) / static_cast<float>(h.cols);
    return {h, 1 / std::sqrt(mean_square + kFactorFloor), sparseness, continuity};
  }

  UNWEAVE_DEVICE float u(Index t) const { return scale * h.data[t]; }
  UNWEAVE_DEVICE float distance(Index s, Index t) const {
    return std::sqrt((u(s) - u(t)) * (u(s) - u(t)) + kContinuityRounding);
  }
  /// The derivative of continuity · distance(s, t) by u[t] is this times u[t] − u[s].
  UNWEAVE_DEVICE float pull(Index s, Index t) const {
    return s >= 0 && s < h.cols ? continuity / distance(s, t) : 0.0F;
  }
  /// The two parts of the derivative by u[t].
  UNWEAVE_DEVICE float positive(Index t) const {
    return sparseness + u(t) * (pull(t - 1, t) + pull(t + 1, t));
  }
  UNWEAVE_DEVICE float negative(Index t) const {
    return pull(t - 1, t) * u(std::max<Index>(t - 1, 0)) +
           pull(t + 1, t) * u(std::min(t + 1, h.cols - 1));
  }
};

/// The gradient by a row is scale · (g − u · mean(u · g)), where g is the one by u.
template <class ThreadBlock>
UNWEAVE_DEVICE void add_onset_terms(ThreadBlock block, const Parts& parts, float sparseness,
                                    float continuity) {
  const auto frames = static_cast<float>(parts.own.cols);
  for (Index row = 0; row < parts.own.rows; ++row) {
    const Onsets onsets = Onsets::of(block, parts.own.some_rows(row, 1), sparseness, continuity);
    const float along_negative = block.sum(onsets.h, [&](Index, Index t) {
      return onsets.u(t) * onsets.negative(t);
    }) / frames;
    const float along_positive = block.sum(onsets.h, [&](Index, Index t) {
      return onsets.u(t) * onsets.positive(t);
    }) / frames;
    block.for_each(onsets.h, [&](Index, Index t) {
      parts.negative(row, t) += onsets.scale * (onsets.negative(t) + onsets.u(t) * along_positive);
      parts.positive(row, t) += onsets.scale * (onsets.positive(t) + onsets.u(t) * along_negative);
    });
  }
}

template <class ThreadBlock>
UNWEAVE_DEVICE float row_penalty(ThreadBlock block, const View<float>& h, float sparsity,
                                 float sparseness, float continuity) {
  const Onsets onsets = Onsets::of(block, h, sparseness, continuity);
  return block.sum(h, [&](Index, Index t) {
    return sparsity * h.data[t] + sparseness * onsets.u(t) +
           (t > 0 ? continuity * onsets.distance(t - 1, t) : 0.0F);
  });
}

}  // namespace unweave
