// Lu et al. (2013): sparse two-dimensional deconvolution, alone or in each band of a filter bank,
// with k-means over the sub-sources.
#include "host/analysis/transforms/filter_bank.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/nmf/by_grouping.hpp"

namespace unweave {
namespace {

NmfConfig take_snmf2d(Resolver& settings, NmfConfig usual) {
  if (settings.wants_paper()) {
    // The paper's λ of 6 for least squares belongs to a spectrogram whose mean is about 14.
    usual = {.framing = {0.064, 2},
             .size = {1, 7, 32},
             .components_per_source = 1,
             .divergence = Divergence::euclidean,
             .sparsity = settings.given.divergence == "kl" ? 20 : 0.4,
             .mask = {.binary = true}};
  }
  usual.log_frequency = true;
  return take_nmf(settings, usual, kUpdates | kDivergence | kLags | kShifts);
}

/// For each clip, the features of the sub-sources of all its bands, weighted by each band's energy.
Batch features_across_bands(const Mixtures& bands, const Analysis& analysis, const Model& model) {
  Backend& backend = bands.backend;
  const Batch weights = totals(
      backend, joined_columns(backend, total_squares(backend, bands.signals), bands.channels));
  const Batch features = pooled_features(backend, analysis, model);
  const Batch energies = features.rows(feature::kEnergy, 1);
  // Grouping weighs by the root, and the many faint upper components must not outvote the rest.
  copy_to(backend, energies, backend.scale_items(energies, backend.hadamard(weights, weights)));
  return joined_columns(backend, features, kSubbands);
}

Decomposition decompose_in_subbands(const Mixtures& mixtures, const NmfConfig& config) {
  Backend& backend = mixtures.backend;
  // Each band is a clip of its own, treated as if it had the whole rate.
  const Mixtures bands =
      mixtures.with_signals(split_into_subbands(backend, mixtures.signals, mixtures.channels));
  Analysis analysis = analyze(bands, config);
  analysis.frame_seconds *= kSubbands;
  const Factorization fitted =
      factorize(backend, target_for(backend, analysis.magnitudes, analysis.bands, config), config,
                mixtures.record_costs);

  const auto synthesize = [=, &backend](const Batch& memberships) {
    const Batch masks =
        masks_from(bands, analysis,
                   pooled_shares(backend, {fitted.model, {}, memberships.side_by_side(kSubbands)}),
                   config.mask);
    const Batch stems = join_subbands(
        backend, masked_signals(bands, analysis, masks), config.sources * mixtures.channels,
        mixtures.signals.select(mixtures.inputs_of_stems(config.sources)).shapes());
    share_remainder(mixtures, stems);  // the bank is not exact
    Estimates estimates = by_clip(mixtures, stems);
    attach_model(mixtures, analysis, {fitted.model, fitted.costs, memberships}, config, estimates);
    return estimates;
  };
  return {features_across_bands(bands, analysis, fitted.model), synthesize};
}

Planner snmf2d(Resolver& settings) {
  return by_grouping(settings,
                     take_snmf2d(settings, {.size = {12, 1, 8}, .restarts = 4, .sparsity = 0.1}));
}

Planner subband_snmf2d(Resolver& settings) {
  const NmfConfig usual{
      .framing = {0.128 / kSubbands}, .size = {8, 1, 16}, .restarts = 2, .sparsity = 0.1};
  return by_grouping(settings, take_snmf2d(settings, usual), decompose_in_subbands);
}

}  // namespace

std::vector<Method> snmf2d_methods() {
  return {{"snmf2d",
           "templates that also move in pitch, on a log-frequency spectrogram",
           snmf2d,
           {{"shifts=3"}, {"lags=2 shifts=2 divergence=euclidean"}}},
          {"subband-snmf2d",
           "snmf2d behind a four-band filter bank (Lu et al.)",
           subband_snmf2d,
           {{"components=2 shifts=3"}}}};
}

}  // namespace unweave
