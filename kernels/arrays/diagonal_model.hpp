// What the tasks on a DiagonalModel share.
#pragma once

#include "kernels/arrays/algebra.hpp"

namespace unweave::bins {

/// One clip of a DiagonalModel, and the working memory for its variances in one bin.
struct ModelView {
  Rows demixings;
  Rows mixings;
  Rows loadings;
  Rows powers;
  Rows variances;
  Rows templates;
  Rows activations;
  Rows product = {};     ///< W H
  Rows precisions = {};  ///< 1/Y: D × frames

  ModelView(const DiagonalModel& model, Index clip)
      : demixings(rows_of(model.demixing, clip)),
        mixings(rows_of(model.mixing, clip)),
        loadings(rows_of(model.loadings, clip)),
        powers(rows_of(model.powers, clip)),
        variances(rows_of(model.variances, clip)),
        templates(rows_of(model.templates, clip)),
        activations(rows_of(model.activations, clip)) {}

  constexpr Index classes() const { return loadings.rows; }
  constexpr Index dimensions() const { return loadings.cols; }
  constexpr Index frames() const { return powers.cols; }
  constexpr Index components() const { return activations.rows / classes(); }
  constexpr ComplexMatrix demixing(Index bin) const { return {demixings.row(bin), dimensions()}; }
  constexpr ComplexMatrix mixing(Index bin) const { return {mixings.row(bin), dimensions()}; }

  constexpr void place(Arena& arena) {
    precisions = arena.take(dimensions(), frames());
    if (variances.data == nullptr) product = arena.take(classes(), frames());
  }

  /// Sets `precisions`, and returns λ: classes × frames.
  template <class Team>
  UNWEAVE_DEVICE Rows evaluate(Team& team, Index bin) const {
    const bool is_given = variances.data != nullptr;
    const Index count = components();
    for (Index k = 0; k < classes() && !is_given; ++k) {
      team.combine(Weights{templates.row(bin) + k * count, 0, 1}, group_of(activations, k, count),
                   product.some_rows(k, 1));
    }
    const Rows lambda = is_given ? group_of(variances, bin, classes()) : product;
    team.combine(turned(loadings), lambda, precisions);
    team.for_columns(dimensions(), frames(), [&](Index m, Index t) {
      precisions(m, t) = 1 / (precisions(m, t) + kVarianceFloor);
    });
    return lambda;
  }

  /// out = A/Y²
  template <class Team>
  UNWEAVE_DEVICE void weigh_powers(Team& team, Index bin, const Rows& out) const {
    const Rows own = group_of(powers, bin, dimensions());
    team.for_columns(dimensions(), frames(), [&](Index m, Index t) {
      out(m, t) = own(m, t) * precisions(m, t) * precisions(m, t);
    });
  }
};

UNWEAVE_DEVICE float itakura_saito_step(float value, float negative, float positive) {
  return updated_factor(value, negative, positive, Divergence::itakura_saito, false);
}

}  // namespace unweave::bins
