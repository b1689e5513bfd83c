#include <fmt/format.h>

#include "host/analysis/transforms/bands.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/diagnostics/check_list.hpp"

namespace unweave {
namespace {

using namespace checks;

void add_memory_checks(CheckList& list) {
  list.add_batch("upload and download", kExact, [](Backend& b) {
    return spectrograms(b, 1).select({3, 1, 1, 2});
  });
  list.add_batch("upload of more than a table holds", kExact, [](Backend& b) {
    return random_batch(b, {{3, 5}, {1, 300'001}}, 1);
  });
  list.add_batch("interleave channels", kExact, [](Backend& b) {
    return b.interleave_channels(
        random_batch(b, {{1, 131}, {1, 131}, {1, 131}, {1, 1}, {1, 1}, {1, 1}}, 1), 3);
  });
  list.add_batch("zeros", kExact, [](Backend& b) { return b.zeros(ragged_shapes()); });
  list.add_batch("constants", kExact, [](Backend& b) { return b.filled(ragged_shapes(), 1.5F); });
  list.add_batch("random starts", kExact, [](Backend& b) {
    return b.random(ragged_shapes(), {1, 2, 3, 4, 5});
  });
}

void add_arithmetic_checks(CheckList& list) {
  list.add_batch("add scaled", kOnePass, [](Backend& b) {
    Batch base = spectrograms(b, 1);
    b.add_scaled(base, spectrograms(b, 2), {-1, 2, 0.5F, -3, 1}, -0.25F, base);
    return base;
  });
  list.add_batch("scale items", kOnePass, [](Backend& b) {
    return b.scale_items(spectrograms(b, 1), b.upload(one_each({-1, 2, 0.5, -3, 1})));
  });
  list.add_batch("product", kOnePass,
                 [](Backend& b) { return b.hadamard(spectrograms(b, 1), spectrograms(b, 2)); });
  list.add_batch("logarithm", kOnePass, [](Backend& b) { return b.logarithm(spectrograms(b, 1)); });
  list.add("powers", kOnePass, [](Backend& b) {
    return download_all(
        b, {b.power(spectrograms(b, 1), 1.5F, 0), b.power(spectrograms(b, 1), -0.5F, 0.01F)});
  });
  list.add("sums", kOnePass, [](Backend& b) { return one_each(b.sums(spectrograms(b, 1))); });
  list.add("sums of rows and columns", kOnePass, [](Backend& b) {
    return download_all(b, {b.row_sums(spectrograms(b, 1)), b.column_sums(spectrograms(b, 1))});
  });
  list.add("matrix products", kOnePass, [](Backend& b) {
    const Batch left = spectrograms(b, 1);
    const Batch right = random_batch(b, with_rows(left, 19), 2);
    const Batch product = b.matmul(left, right, true);
    return download_all(b, {product, b.matmul(product, right, false)});
  });
  list.add_batch("orthonormalise", kOnePass, [](Backend& b) {
    Batch batch = random_batch(b, {{5, 300}, {1, 1}, {4, 3}}, 1, -1);
    b.orthonormalize_rows(batch);
    return batch;
  });
}

void add_statistic_checks(CheckList& list) {
  using Statistic = Filter::Statistic;
  for (const auto& entry : {std::pair{"mean", Statistic::mean},
                            {"minimum", Statistic::minimum},
                            {"maximum", Statistic::maximum},
                            {"median", Statistic::median}}) {
    const Statistic statistic = entry.second;
    list.add(fmt::format("running {}", entry.first), kOnePass, [=](Backend& b) {
      const Batch v = spectrograms(b, 1);
      return download_all(b, {b.filter(v, {statistic, 4, Filter::Along::frames}),
                              b.filter(v, {statistic, 11, Filter::Along::frames}),
                              b.filter(v, {statistic, 2, Filter::Along::bins})});
    });
  }
  list.add("quantiles", kExact, [](Backend& b) {
    const Batch v = spectrograms(b, 1);
    return download_all(b, {b.quantiles(v, 0), b.quantiles(v, 0.3), b.quantiles(v, 1),
                            b.quantiles(spectra_for(b, v), 0.4)});
  });
  list.add_batch("wiener masks", kIterated, [](Backend& b) {
    const Batch powers = spectrograms(b, 1);
    const Batch steady = random_batch(b, with_rows(powers, 1), 2);
    return b.wiener_masks(powers, b.hadamard(steady, steady), spectrograms(b, 3),
                          {0.2F, 0.7F, 0.03F});
  });
  list.add_batch("loudness weights", kOnePass, [](Backend& b) {
    std::vector<Matrix> matrices = random_matrices({{131, 24}, {1, 24}, {3, 24}}, 1);
    std::fill_n(matrices[0].row(2), 24, 0.0F);
    matrices[2] = Matrix(3, 24);
    Batch energies = b.upload(matrices);
    b.loudness_weights(energies, random_matrices({{1, 24}}, 2)[0].values, 7);
    return energies;
  });
}

void add_transform_checks(CheckList& list) {
  list.add("resample", kOnePass, [](Backend& b) {
    const Batch signals = random_batch(b, {{1, 1100}, {1, 1}, {1, 17}}, 1, -1);
    const Batch taps = random_batch(b, {{1, 33}, {1, 8}, {1, 1}}, 2, -1);
    return download_all(b, {b.resample(signals, taps, {.down = 4}, {{1, 290}, {1, 3}, {1, 5}}),
                            b.resample(signals, taps, {3, 2, 6}, {{1, 1700}, {1, 1}, {1, 30}})});
  });
  for (const Framing& framing :
       {hann_framing(64, 16), hann_framing(90, 45), hann_framing(35, 11)}) {
    const std::vector<Shape> lengths = {{1, 2100}, {1, 1}, {1, 17}, {1, 1025}};
    const std::string size = fmt::format(", window {}, hop {}", framing.size(), framing.hop);
    list.add_batch("stft" + size, kOnePass,
                   [=](Backend& b) { return b.stft(random_batch(b, lengths, 1, -1), framing); });
    // Masked spectra belong to no signal, so this is more than a round trip.
    list.add_batch("inverse stft" + size, kOnePass, [=](Backend& b) {
      const Batch spectra = b.stft(random_batch(b, lengths, 1, -1), framing);
      const Batch masks = random_batch(b, with_cols(spectra, framing.bins()), 2);
      return b.istft(b.apply_masks(spectra, masks).select({0, 2, 3}), framing,
                     {lengths[0], lengths[2], lengths[3]});
    });
  }
}

void add_spectrogram_checks(CheckList& list) {
  list.add_batch("magnitudes", kOnePass,
                 [](Backend& b) { return b.magnitudes(spectra_for(b, spectrograms(b, 1, 3)), 3); });
  list.add_batch("pool bins", kOnePass, [](Backend& b) {
    const Bands bands = pooled_bands(hann_framing(512, 128), 48000);
    const Batch bins = random_batch(b, {{9, 257}, {1, 257}}, 1);
    return b.map_bins(b.map_bins(bins, bands.from_bins), bands.to_bins);
  });
  list.add_batch("normalise", kOnePass, [](Backend& b) {
    Batch batch = spectrograms(b, 1);
    b.normalize_mean(batch);
    return batch;
  });
  list.add_batch("bin feature maps", kOnePass, [](Backend& b) {
    return b.feature_maps(spectrograms(b, 1), {2, 6});
  });
}

void add_mask_checks(CheckList& list) {
  constexpr Index kSources = 3;
  list.add_batch("shares", kOnePass, [](Backend& b) {
    Batch totals = spectrograms(b, 5, kSources);
    b.add_shares(spectrograms(b, 6, kSources), kSources, {}, totals);
    b.add_shares(spectrograms(b, 7, kSources), kSources, random_batch(b, ragged_shapes(), 8, 0.1F),
                 totals);
    return totals;
  });
  list.add("evidence and its masks", kOnePass, [](Backend& b) {
    const Batch weights = b.upload(one_each({-2, 0.5, 1, 0, -1}));
    const Batch log_odds = spectrograms(b, 1);
    const Batch column = random_batch(b, with_cols(log_odds, 1), 2);
    b.add_evidence(spectrograms(b, 3), spectrograms(b, 4), 0.001F, weights, log_odds);
    b.add_evidence(column, b.column_sums(spectrograms(b, 5)), 0.1F, weights, log_odds);
    b.add_evidence(b.column_sums(column), column, 0, weights, log_odds);
    return download_all(b, {log_odds, b.logistic(log_odds)});
  });
  for (const MaskRule rule : {MaskRule{true}, {false, 1}, {false, 1.5F}, {false, 2}, {false, 3}}) {
    const std::string name =
        rule.binary ? "binary masks" : fmt::format("soft masks, exponent {}", rule.exponent);
    list.add_batch(name, rule.binary ? kExact : kOnePass, [=](Backend& b) {
      Batch shares = spectrograms(b, 5, kSources);
      b.make_masks(shares, kSources, rule);
      return shares;
    });
  }
  list.add_batch("apply masks", kOnePass, [](Backend& b) {
    const Batch masks = spectrograms(b, 5);
    return b.apply_masks(spectra_for(b, masks), masks);
  });
}

}  // namespace

std::vector<Check> kernel_checks() {
  CheckList list;
  add_memory_checks(list);
  add_arithmetic_checks(list);
  add_statistic_checks(list);
  add_transform_checks(list);
  add_spectrogram_checks(list);
  add_factor_checks(list);
  add_component_checks(list);
  add_voice_checks(list);
  add_mask_checks(list);
  add_stereo_checks(list);
  add_array_checks(list);
  add_ensemble_checks(list);
  add_device_view_checks(list);
  return list.checks();
}

}  // namespace unweave
