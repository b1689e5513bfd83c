#include <fmt/format.h>

#include "host/core/arithmetic.hpp"
#include "host/diagnostics/check_list.hpp"

namespace unweave::checks {
namespace {

/// Past a block's frames, and with fewer frames than taps. Microphones take turns in being loud,
/// one bin is silent, one microphone is muted at times, and the last microphone leaks into no
/// other.
CloseMicrophones close_microphones(Backend& backend, Index count) {
  std::vector<Matrix> spectra =
      random_matrices({{8 * count, 135}, {4 * count, 47}, {2 * count, 2}}, 1, -1);
  for (Matrix& x : spectra) {
    for (Index row = 0; row < x.rows; ++row) {
      for (Index t = 0; t < x.cols; ++t)
        x(row, t) *= row / (2 * count) == 2 || (row % count == 1 && t % 9 == 5) ? 0.0F
                     : (t + row) % count == 0                                   ? 8.0F
                                                                                : 1.0F;
    }
  }
  Matrix links(count, count);
  for (Index i = 0; i < count * count; ++i)
    links.values[i] = i / count == i % count || (i % count == count - 1 && count > 2) ? 0 : 1;
  return {backend.upload(spectra), backend.upload(spectra),
          backend.upload(std::vector(spectra.size(), links)), count};
}

void add_bleed_checks(CheckList& list, Index count, Index taps) {
  list.add_batch(fmt::format("leaks, {} microphones", count), kIterated,
                 [=](Backend& b) { return b.sum_leaks(close_microphones(b, count)); });
  list.add(fmt::format("cancelling bleed, {} microphones", count), kIterated, [=](Backend& b) {
    const CloseMicrophones microphones = close_microphones(b, count);
    const Batch leaks = scaled(
        b, random_batch(b, per_group_shapes(microphones.spectra, 2 * count, count * count), 2),
        0.1F);
    const BleedFilters filters{b.zeros(with_cols(leaks, 2 * taps * count * count)), leaks, taps};
    OwnPowers own;
    for (int round = 0; round < 2; ++round) {
      own = b.fit_own_powers(microphones, leaks);
      b.cancel_bleed(microphones, own, filters);
    }
    return download_all(b, {own.shares, own.variances, filters.filters, microphones.cleaned});
  });
}

}  // namespace

void add_ensemble_checks(CheckList& list) {
  add_bleed_checks(list, 2, 4);
  add_bleed_checks(list, 5, 2);
  // Bumps that touch, that lie apart, that are cut off or beyond the end, and none at all.
  list.add("harmonic templates and their sums", kIterated, [](Backend& b) {
    Matrix fundamentals(1, 5);
    fundamentals.values = {3.3F, 17.25F, 0, 69.6F, 150};
    const Combs combs{b.upload({fundamentals}).repeat(2), 9, 140};
    return download_all(b, {b.harmonic_templates(combs, random_batch(b, {{5, 9}, {3, 9}}, 1), 150),
                            b.sum_partials(combs, random_batch(b, {{5, 150}, {3, 150}}, 2, -1))});
  });
}

}  // namespace unweave::checks
