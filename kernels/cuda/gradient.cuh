// The gradient of a batch's costs by one of the factors: a fused kernel, or cuBLAS.
#pragma once

#include "kernels/cuda/ragged.cuh"
#include "kernels/terms.hpp"

namespace unweave::cuda {

/// row[index], or 0 before its start.
constexpr float delayed(const float* row, Index index) {
  return index >= 0 ? row[index] : 0.0F;
}

/// P and Q of one bin (see Divergence), from V, Λ and the bin's weight.
__device__ inline float2 derivative_parts(Divergence divergence, float value, float model,
                                          float weight) {
  if (divergence == Divergence::euclidean) return make_float2(weight * value, weight * model);
  const float inverse = __fdividef(1.0F, model + kModelFloor);
  const float ratio = weight * value * inverse;
  return divergence == Divergence::kl ? make_float2(ratio, weight)
                                      : make_float2(ratio * inverse, weight * inverse);
}

/// A model with one of its factors picked for the gradient.
struct Problem {
  Target target;
  Model model;
  Factor factor;

  Terms terms() const { return {model, factor}; }
  const Batch& own() const { return model[factor]; }
  const Batch& other() const {
    return factor == Factor::templates ? model.activations : model.templates;
  }
};

/// Σ_n other_r[n] P[m,n] and the same with Q, each as (slices · terms) × m. A slice is the sum
/// over one stretch of n. `positive` is empty for PositivePart::row_sums.
struct TermGradients {
  Batch negative;
  Batch positive;
  Step compute;
};

/// Whether a thread's registers can hold the problem's terms.
bool fits_fused_kernel(const Problem& problem);
TermGradients fused_gradients(Operation& operation, const Problem& problem);
TermGradients gemm_gradients(Operation& operation, const Problem& problem);
/// Writes Λ, with each component scaled by its gain if there are any.
Step gemm_reconstruction(Operation& operation, const Model& model, const Batch& gains,
                         const Batch& estimates);

/// What kernels read the gradient through.
struct GradientView {
  Terms terms;
  Views negative = nullptr;
  Views positive = nullptr;
  const float* row_sums = nullptr;  ///< items × terms, in the place of `positive`

  /// One term's sum over its slices.
  constexpr float term_sum(const View<float>& slices, int term, Index m) const {
    float sum = 0;
    for (Index row = term; row < slices.rows; row += terms.count()) sum += slices(row, m);
    return sum;
  }

  /// The negative and the positive part of the gradient by own[row, m], which appears at
  /// m + delay in each of its terms, as long as that is within Λ.
  __device__ float2 parts(int item, Index row, Index m) const {
    const View<float> slices = negative[item];
    float2 sums = make_float2(0, 0);
    for (int delay = 0; delay < terms.other_depth && m + delay < slices.cols; ++delay) {
      const int term = terms.term(static_cast<int>(row), delay);
      sums.x += term_sum(slices, term, m + delay);
      sums.y += row_sums != nullptr ? row_sums[Index{item} * terms.count() + term]
                                    : term_sum(positive[item], term, m + delay);
    }
    return sums;
  }
};

struct Gradient {
  GradientView view;
  Step compute;
};

Gradient make_gradient(Operation& operation, const Problem& problem);

}  // namespace unweave::cuda
