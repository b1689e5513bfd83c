// How the fast back ends see the model while they update one of its factors.
#pragma once

#include "kernels/operations/factors.hpp"

namespace unweave {

/// Λ is a sum of components · lags · shifts outer products ("terms") of two delayed rows:
///
///   Λ[m,n] = Σ_r own[own_row(r), m − own_delay(r)] · other[other_row(r), n − other_delay(r)]
///
/// "Own" is the factor being updated and m runs along its rows. Swapping the factors swaps lags
/// with shifts and frames with bins, so one kernel serves both updates of every model.
struct Terms {
  int components = 1;
  int own_depth = 1;    ///< rows of the own factor per component
  int other_depth = 1;  ///< rows of the other factor per component

  Terms() = default;
  Terms(const Model& model, Factor own)
      : components(static_cast<int>(model.components)),
        own_depth(static_cast<int>(own == Factor::templates ? model.lags : model.shifts)),
        other_depth(static_cast<int>(own == Factor::templates ? model.shifts : model.lags)) {}

  constexpr int per_component() const { return own_depth * other_depth; }
  constexpr int count() const { return components * per_component(); }
  constexpr int component(int term) const { return term / per_component(); }
  constexpr int own_row(int term) const { return term / other_depth; }
  constexpr int own_delay(int term) const { return term % other_depth; }
  constexpr int other_row(int term) const {
    return component(term) * other_depth + own_delay(term);
  }
  constexpr int other_delay(int term) const { return own_row(term) % own_depth; }
  /// The term in which own row `row` appears with this delay.
  constexpr int term(int row, int delay) const { return row * other_depth + delay; }
};

/// The cheapest way to the positive part of the gradient, Σ_n other_r[n] Q[m,n].
enum class PositivePart {
  row_sums,  ///< Q is 1, so it is the sum of other_r
  gram,      ///< Q is Λ, so it is (other · otherᵀ) · own, and Λ is never formed
  product,   ///< a second product beside that with P
};

inline PositivePart positive_part(const Target& target, const Model& model) {
  if (!target.weights.empty()) return PositivePart::product;
  if (target.divergence == Divergence::kl) return PositivePart::row_sums;
  const bool plain = model.lags == 1 && model.shifts == 1;
  return plain && target.divergence == Divergence::euclidean ? PositivePart::gram
                                                             : PositivePart::product;
}

}  // namespace unweave
