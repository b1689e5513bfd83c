// Sets or updates the other half of a DiagonalModel: λ.
#pragma once

#include "kernels/arrays/diagonal_model.hpp"

namespace unweave::bins {

/// λ_k ← scale · λ_k + of_frame · mean_k(scale · λ_k) + of_bin; classes × frames.
template <class Team>
UNWEAVE_DEVICE void add_floors(Team& team, const Rows& lambda, VarianceFloors floors, float scale,
                               float* per_frame) {
  const float part = scale * floors.of_frame / static_cast<float>(lambda.rows);
  team.for_columns(1, lambda.cols, [&](Index, Index t) { per_frame[t] = floors.of_bin; });
  team.for_columns(lambda.rows, lambda.cols,
                   [&](Index k, Index t) { per_frame[t] += part * lambda(k, t); });
  team.for_columns(lambda.rows, lambda.cols,
                   [&](Index k, Index t) { lambda(k, t) = scale * lambda(k, t) + per_frame[t]; });
}

/// See Backend::variances_from.
struct GuidingTask {
  Index bins;
  Rows magnitudes;
  Index classes;
  VarianceFloors floors;

  float* per_frame = nullptr;

  constexpr void place(Arena& arena) { per_frame = arena.take(magnitudes.cols); }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Rows lambda = group_of(magnitudes, bin, classes);
    team.for_columns(classes, lambda.cols, [&](Index k, Index t) { lambda(k, t) *= lambda(k, t); });
    float total = 0;
    for (Index k = 0; k < classes; ++k) total += team.sum(lambda.row(k), lambda.cols);
    const float mean = total / static_cast<float>(classes * lambda.cols);
    add_floors(team, lambda, floors, 1 / (mean + kTiny), per_frame);
  }
};

/// Updates a bin's row of W from H · (its two parts)ᵀ. Then leaves the parts for H:
/// g · (A/Y²) and g · (1/Y), each classes × frames.
struct TemplateTask {
  Index bins;
  ModelView model;
  Rows parts;

  Rows weighted = {};
  Rows sums = {};

  constexpr void place(Arena& arena) {
    sums = arena.take(model.activations.rows, 2);
    model.place(arena);
    weighted = arena.take(model.dimensions(), model.frames());
  }

  template <class Team>
  UNWEAVE_DEVICE void find_parts(Team& team, Index bin, const Rows& own) const {
    model.evaluate(team, bin);
    model.weigh_powers(team, bin, weighted);
    team.combine(as_is(model.loadings), weighted, own.every_row(2, 0));
    team.combine(as_is(model.loadings), model.precisions, own.every_row(2, 1));
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Index count = model.components();
    const Rows own = group_of(parts, bin, 2 * model.classes());
    find_parts(team, bin, own);
    for (Index k = 0; k < model.classes(); ++k) {
      team.correlate(group_of(model.activations, k, count), group_of(own, k, 2),
                     group_of(sums, k, count));
    }
    team.for_each(1, sums.rows, [&](Index, Index c) {
      model.templates(bin, c) = itakura_saito_step(model.templates(bin, c), sums(c, 0), sums(c, 1));
    });
    find_parts(team, bin, own);
  }
};

/// One class's H from Wᵀ times each of its parts. Each row counts as a bin.
struct ActivationTask {
  Index bins;
  Rows activations;
  Rows negative;
  Rows positive;

  constexpr void place(Arena& /*arena*/) const {}

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index c) const {
    team.for_columns(1, activations.cols, [&](Index, Index t) {
      activations(c, t) = itakura_saito_step(activations(c, t), negative(c, t), positive(c, t));
    });
  }
};

template <class Runner>
void variances_from(Runner&& runner, const Batch& magnitudes, Index classes,
                    VarianceFloors floors) {
  runner.run(magnitudes.size(), [&](Index clip) {
    return GuidingTask{magnitudes.shape(clip).rows / classes, rows_of(magnitudes, clip), classes,
                       floors};
  });
}

/// The Runner also has turned_products(left, right, out), for out = leftᵀ · right.
template <class Runner>
void update_variances(Runner&& runner, const DiagonalModel& model) {
  const Index classes = model.classes();
  const Index count = model.activations.shape(0).rows / classes;
  const Batch parts =
      runner.allocate(regrouped_shapes(model.powers, model.dimensions(), 2 * classes));
  runner.run(parts.size(), [&](Index clip) {
    return TemplateTask{model.templates.shape(clip).rows, ModelView(model, clip),
                        rows_of(parts, clip)};
  });
  const Batch sums = runner.allocate(with_rows(model.activations.repeat(2 * classes), count));
  runner.turned_products(model.templates.side_by_side(classes).repeat(2), parts.dealt(2 * classes),
                         sums);
  runner.run(sums.size() / 2, [&](Index i) {
    return ActivationTask{count,
                          group_of(rows_of(model.activations, i / classes), i % classes, count),
                          rows_of(sums, 2 * i), rows_of(sums, 2 * i + 1)};
  });
}

}  // namespace unweave::bins
