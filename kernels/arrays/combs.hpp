// Between a note's partial amplitudes and its template. Each note counts as a bin.
#pragma once

#include "kernels/arrays/team.hpp"
#include "kernels/operations/ensembles.hpp"

namespace unweave::bins {

/// One partial of a Combs.
struct Bump {
  float centre;
  float radius;
  IndexRange bins;

  UNWEAVE_DEVICE Bump(float fundamental, Index partial, Index all_bins)
      : centre(fundamental * static_cast<float>(partial + 1)) {
    const float spread = Combs::kSpread * centre;
    radius = std::min(std::sqrt(Combs::kLeastRadius * Combs::kLeastRadius + spread * spread),
                      fundamental / 2);
    const auto first = static_cast<Index>(centre - radius) + 1;
    bins = IndexRange{first, static_cast<Index>(centre + radius) + 1 - first}.within({0, all_bins});
  }

  constexpr float operator()(Index bin) const {
    const float distance = (static_cast<float>(bin) - centre) / radius;
    const float height = std::max(1 - distance * distance, 0.0F);
    return height * height * height / radius;
  }
};

/// W[k,f] = Σ_h a[k,h] bump_h(f), of notes × cols.
struct CombTask {
  Index bins;
  const float* fundamentals;
  Index comb_bins;
  Rows amplitudes;
  Rows templates;

  constexpr void place(Arena& /*arena*/) const {}

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index k) const {
    team.for_each(1, templates.cols, [&](Index, Index f) { templates(k, f) = 0; });
    team.for_each(1, amplitudes.cols, [&](Index, Index h) {
      const Bump bump(fundamentals[k], h, comb_bins);
      // Where two bumps touch, rounding may give a bin to both, and only one may write it.
      const Index end =
          std::min(bump.bins.end(), Bump(fundamentals[k], h + 1, bump.bins.end()).bins.first);
      for (Index f = bump.bins.first; f < end; ++f) templates(k, f) = amplitudes(k, h) * bump(f);
    });
  }
};

/// sums[k,h] = Σ_f values[k,f] bump_h(f), of notes × partials.
struct PartialSumTask {
  Index bins;
  const float* fundamentals;
  Index comb_bins;
  Rows values;
  Rows sums;

  constexpr void place(Arena& /*arena*/) const {}

  template <class Team>
  UNWEAVE_DEVICE void operator()(Team& team, Index k) const {
    team.for_each(1, sums.cols, [&](Index, Index h) {
      const Bump bump(fundamentals[k], h, comb_bins);
      float sum = 0;
      for (Index f = bump.bins.first; f < bump.bins.end(); ++f) sum += values(k, f) * bump(f);
      sums(k, h) = sum;
    });
  }
};

template <class Runner>
Batch harmonic_templates(Runner&& runner, const Combs& combs, const Batch& amplitudes, Index cols) {
  Batch templates = runner.allocate(with_cols(amplitudes, cols));
  runner.run(amplitudes.size(), [&](Index i) {
    return CombTask{amplitudes.shape(i).rows, rows_of(combs.fundamentals, i).data, combs.bins,
                    rows_of(amplitudes, i), rows_of(templates, i)};
  });
  return templates;
}

template <class Runner>
Batch sum_partials(Runner&& runner, const Combs& combs, const Batch& values) {
  Batch sums = runner.allocate(with_cols(values, combs.partials));
  runner.run(values.size(), [&](Index i) {
    return PartialSumTask{values.shape(i).rows, rows_of(combs.fundamentals, i).data, combs.bins,
                          rows_of(values, i), rows_of(sums, i)};
  });
  return sums;
}

}  // namespace unweave::bins
