// Clusters the frames of each bin by where they come from.
#pragma once

#include "kernels/arrays/algebra.hpp"

namespace unweave::bins {

/// See Backend::cluster. With p = zzᴴ as d² × frames, an iteration is
///   q = B⁻¹ · p,   γ from q,   B = p · (γ/q)ᵀ
struct ClusteringTask {
  Index bins;
  ArrayView array;
  Rows masks;
  Rows precisions;
  Rows activity;
  Rows priors;
  Index prior_width;
  Index classes;
  Index dimensions;
  Index iterations;
  bool from_masks;

  Hermitians products = {};
  Hermitians shapes = {};
  Inverter invert = {};
  float* per_class = nullptr;
  float* per_frame = nullptr;
  Rows nearness = {};  ///< 1/q, and then γ/q

  constexpr void place(Arena& arena) {
    shapes = take_hermitians(arena, dimensions, classes);
    invert.place(arena, dimensions, classes);
    per_class = arena.take(classes);
    per_frame = arena.take(array.frames());
    nearness = arena.take(classes, array.frames());
    products = take_hermitians(arena, dimensions, array.frames());
  }

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index bin) const {
    const Rows gamma = group_of(masks, bin, classes);
    const Rows precision = group_of(precisions, bin, classes);
    outer_products(team, parts_of(array.z(bin)), products);
    for (Index step = from_masks ? -1 : 0; step < iterations; ++step) {
      if (step < 0) {
        weigh_evenly(team, gamma);
      } else {
        assign(team, bin, precision, gamma);
      }
      fit(team, precision);
    }
  }

  template <class Team>
  UNWEAVE_DEVICE void weigh_evenly(Team& team, const Rows& gamma) const {
    team.for_columns(1, gamma.cols, [&](Index, Index t) { per_frame[t] = kSilentPower; });
    team.for_columns(dimensions, gamma.cols,
                     [&](Index i, Index t) { per_frame[t] += products.entry(i, i, t); });
    team.for_columns(classes, gamma.cols,
                     [&](Index k, Index t) { nearness(k, t) = gamma(k, t) / per_frame[t]; });
  }

  template <class Team>
  UNWEAVE_DEVICE void assign(Team& team, Index bin, const Rows& precision,
                             const Rows& gamma) const {
    const Index frames = gamma.cols;
    team.combine(as_is(precision), products.entries, nearness);
    team.for_columns(1, frames, [&](Index, Index t) { per_frame[t] = 0; });
    // A class that is silent must not count in the sum below, however near it is.
    const auto invert_forms = [&](const auto& presence) {
      team.for_columns(classes, frames, [&](Index k, Index t) {
        nearness(k, t) = presence(k, t) / (std::abs(nearness(k, t)) + kSilentPower);
        per_frame[t] += nearness(k, t);
      });
    };
    if (activity.data == nullptr) {
      invert_forms([](Index, Index) { return 1.0F; });
    } else {
      invert_forms([&](Index k, Index t) { return activity(k, t) / (activity(k, t) + kTiny); });
    }
    team.for_columns(1, frames, [&](Index, Index t) { per_frame[t] = 1 / per_frame[t]; });
    if (priors.data != nullptr) {
      const Rows prior = group_of(priors, bin / prior_width, classes);
      team.for_columns(classes, frames,
                       [&](Index k, Index t) { gamma(k, t) = prior(k, t) + kLeastPrior; });
    } else {
      for (Index k = 0; k < classes; ++k) {
        const float prior = team.sum(gamma.row(k), frames) / static_cast<float>(frames);
        team.for_columns(1, frames, [&](Index, Index t) { gamma(k, t) = prior + kLeastPrior; });
      }
    }
    if (activity.data != nullptr)
      team.for_columns(classes, frames, [&](Index k, Index t) { gamma(k, t) *= activity(k, t); });
    // Relative to their sum, the powers of 1/q need no logarithm, and cannot all underflow.
    for (Index left = dimensions; left > 0; left -= 3) {
      team.for_columns(classes, frames, [&](Index k, Index t) {
        const float part = nearness(k, t) * per_frame[t];
        gamma(k, t) *= part * (left > 1 ? part : 1.0F) * (left > 2 ? part : 1.0F);
      });
    }
    team.for_columns(1, frames, [&](Index, Index t) { per_frame[t] = 0; });
    team.for_columns(classes, frames, [&](Index k, Index t) { per_frame[t] += gamma(k, t); });
    team.for_columns(1, frames, [&](Index, Index t) { per_frame[t] = 1 / per_frame[t]; });
    team.for_columns(classes, frames, [&](Index k, Index t) {
      gamma(k, t) *= per_frame[t];
      nearness(k, t) *= gamma(k, t);
    });
  }

  template <class Team>
  UNWEAVE_DEVICE void fit(Team& team, const Rows& precision) const {
    team.covariances(products.entries, nearness, shapes.entries);
    normalize_and_load(team, shapes, kClassLoading, per_class);
    invert(team, shapes, kClassLoading);
    team.for_each(1, classes, [&](Index, Index k) {
      double determinant = 1;
      for (Index i = 0; i < dimensions; ++i) determinant *= invert.pivots(i, k);
      per_class[k] =
          std::exp(-static_cast<float>(std::log(determinant)) / static_cast<float>(dimensions));
    });
    team.for_each(classes, precision.cols,
                  [&](Index k, Index i) { precision(k, i) = per_class[k] * shapes.entries(i, k); });
  }
};

template <class Runner>
void cluster(Runner&& runner, const Whitened& array, const Clusters& clusters, const Banded& priors,
             Index iterations, bool from_masks) {
  runner.run(array.size(), [&](Index clip) {
    return ClusteringTask{array.bins(clip),
                          ArrayView(array, clip),
                          rows_of(clusters.masks, clip),
                          rows_of(clusters.precisions, clip),
                          rows_of(clusters.activity, clip),
                          rows_of(priors.rows, clip),
                          priors.width,
                          clusters.classes,
                          clusters.dimensions,
                          iterations,
                          from_masks};
  });
}

}  // namespace unweave::bins
