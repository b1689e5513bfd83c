// The one model behind every factorisation, and what it is fitted to.
#pragma once

#include "kernels/batch.hpp"

namespace unweave {

/// Added to a model before it divides. Spectrograms have mean 1, so this follows the signal.
constexpr float kModelFloor = 1e-9F;
/// No factor falls below this: a zero could never recover, and products of two stay normal floats.
constexpr float kFactorFloor = 1e-12F;
/// Added to the denominator of an update, so that 0 / 0 gives 0.
constexpr float kTiny = 1e-30F;

/// Λ[t,f] = Σ_{k,τ,φ} W[k,τ,f−φ] H[k,φ,t−τ], with zeros outside the arrays; one model per item.
/// NMF has one lag τ and one shift φ, NMFD has lags, and NMF2D has both.
struct Model {
  Batch templates;    ///< W: (components · lags) × bins
  Batch activations;  ///< H: (components · shifts) × frames
  Index components = 1;
  Index lags = 1;
  Index shifts = 1;

  Index size() const { return templates.size(); }
  /// The shape of item i's Λ: frames × bins.
  Shape shape(Index i) const { return {activations.shape(i).cols, templates.shape(i).cols}; }
  std::vector<Shape> shapes() const {
    std::vector<Shape> all(size());
    for (Index i = 0; i < size(); ++i) all[i] = shape(i);
    return all;
  }
  Model select(const std::vector<Index>& indices) const {
    return {templates.select(indices), activations.select(indices), components, lags, shifts};
  }
};

/// The cost of a bin, and its derivative by Λ, which is Q − P:
///
///                  cost                       P        Q
///   euclidean      (V − Λ)² / 2               V        Λ
///   kl             V ln(V/Λ) − V + Λ          V/Λ      1
///   itakura_saito  V/Λ − ln(V/Λ) − 1          V/Λ²     1/Λ
///
/// The last two add kModelFloor to Λ, and to V in the cost.
enum class Divergence { euclidean, kl, itakura_saito };

/// What a model is fitted to.
struct Target {
  Batch magnitudes;  ///< V: frames × bins
  Divergence divergence = Divergence::kl;
  Batch weights = {};  ///< multiply each bin's cost, P and Q; empty for none

  Target select(const std::vector<Index>& indices) const {
    return {magnitudes.select(indices), divergence, weights.select(indices)};
  }
};

}  // namespace unweave
