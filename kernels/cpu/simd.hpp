// The inner loops that are written with vectors, compiled once for each instruction set.
#pragma once

#include <string>
#include <vector>

#include "kernels/arrays/team.hpp"
#include "kernels/terms.hpp"

namespace unweave::cpu {

/// Λ is formed for this many values of n at once, so up to kRowBlock − 1 rows past the end of a
/// strip's data, and as many values past the end of `other`, must be readable.
constexpr Index kRowBlock = 6;

/// The delayed rows of both factors (see Terms), and a strip of a few vectors along m.
struct Strip {
  Index terms = 0;
  const float* const* own = nullptr;
  const float* const* other = nullptr;
  Index length = 0;  ///< how many values n takes
  Index first = 0;   ///< the strip's first m
  Index vectors = 0;
};

/// The multiplicative update of an own factor that has no delays, so that its rows are the terms.
struct StripUpdate {
  View<float> own;
  const float* offsets = nullptr;  ///< added to each term's positive part
  bool extrapolate = false;
};

struct GradientJob {
  Strip strip;
  Divergence divergence = Divergence::kl;
  PositivePart positive_part = PositivePart::row_sums;
  const float* data = nullptr;         ///< V in this strip: length × (vectors · lanes)
  const float* weights = nullptr;      ///< laid out like `data`, or null
  const float* const* gram = nullptr;  ///< rows of other · otherᵀ, for PositivePart::gram
  Index first_term = 0;  ///< earlier terms belong to fixed components, and get no gradient
  View<float> negative;  ///< terms × m
  View<float> positive;  ///< terms × m; not written for PositivePart::row_sums
  const StripUpdate* update = nullptr;  ///< if set, it is applied in place of writing the parts
};

struct SimdKernels {
  const char* name;
  Index lanes;
  Index strip_vectors;  ///< the widest strip

  /// negative[r,m] = Σ_n other_r[n] P[m,n], and positive[r,m] likewise with Q.
  void (*gradient)(const GradientJob& job);
  /// out[n,m] = Λ[m,n], in whole vectors.
  void (*product)(const Strip& strip, View<float> out);
  float (*sum)(const float* x, Index count);
  float (*dot)(const float* x, const float* y, Index count);
  /// y += gain · x
  void (*add)(const float* x, float gain, float* y, Index count);
  /// Leaves the lesser of each pair in `low`, and the greater in `high`.
  void (*order)(float* low, float* high, Index count);

  /// Multiplies and adds in registers alone, kRowBlock · strip_vectors vectors in each step.
  float (*saturate)(Index steps, float factor);

  // y = f(x), which may be in place. Logarithms take only positive, normal numbers.
  void (*tanh)(const float* x, float* y, Index count);
  void (*atan)(const float* x, float* y, Index count);
  void (*log)(const float* x, float* y, Index count);
  void (*log_of_doubles)(const double* x, double* y, Index count);

  // These take rows that are aligned, and may write up to the end of a row's last vector.

  /// out = weights · in
  void (*combine)(const bins::Weights& weights, const View<float>& in, const View<float>& out);
  /// out = left · rightᵀ, or at least its lower triangle.
  void (*correlate)(const View<float>& left, const View<float>& right, const View<float>& out,
                    bool lower);
  void (*transpose)(const View<float>& in, const View<float>& out);

  bool is_reduced = false;
};

/// The kernels that this processor can run, fastest first.
std::vector<SimdKernels> supported_simd_kernels();

/// The same, but that the gradient multiplies in bfloat16, if the processor can.
SimdKernels with_reduced_precision(SimdKernels kernels);

}  // namespace unweave::cpu
