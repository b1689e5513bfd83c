// Lu et al. (2013): SNMF2D in each band of a filter bank, and k-means over the sub-sources.
#include "host/analysis/transforms/filter_bank.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/relatives.hpp"
#include "host/methods/shared/saved_factors.hpp"

namespace unweave {
namespace {

/// For each clip, the features of the sub-sources of all its bands, weighted by each band's energy.
std::vector<std::vector<Features>> features_across_bands(const Mixtures& bands,
                                                         const Analysis& analysis,
                                                         const Model& model) {
  const std::vector<double> energy = energies(bands.backend, bands.signals);
  const auto of_band = pooled_features(bands, analysis, model);
  std::vector<std::vector<Features>> of_clip(bands.size() / kSubbands);
  for (Index band = 0; band < bands.size(); ++band) {
    double weight = 0;
    for (Index channel = 0; channel < bands.channels; ++channel)
      weight += energy[band * bands.channels + channel];
    for (Features features : of_band[band]) {
      // Grouping weighs by the root, and the many faint upper components must not outvote the rest.
      features.energy *= weight * weight;
      of_clip[band / kSubbands].push_back(features);
    }
  }
  return of_clip;
}

/// Cuts each clip's memberships into those of its bands.
std::vector<Matrix> by_band(const std::vector<Matrix>& memberships) {
  std::vector<Matrix> parts;
  for (const Matrix& whole : memberships) {
    for (Index band = 0; band < kSubbands; ++band) {
      Matrix& part = parts.emplace_back(whole.rows, whole.cols / kSubbands);
      for (Index n = 0; n < whole.rows; ++n)
        std::copy_n(whole.row(n) + band * part.cols, part.cols, part.row(n));
    }
  }
  return parts;
}

Decomposition decompose(const Mixtures& mixtures, const Settings& settings) {
  Backend& backend = mixtures.backend;
  NmfConfig config = snmf2d_config(settings);
  if (!wants_paper(settings)) {
    config.framing.window_seconds /= kSubbands;
    config.size = {8, 1, 16};
    config.restarts = 2;
  }
  config = adjusted(config, settings);

  // Each band is a clip of its own, treated as if it had the whole rate.
  const Mixtures bands{backend, mixtures.workers, mixtures.sample_rate, mixtures.channels,
                       split_into_subbands(backend, mixtures.signals, mixtures.channels)};
  Analysis analysis = analyze(bands, settings, config);
  analysis.frame_seconds *= kSubbands;
  const Factorization fitted = factorize(
      backend, target_for(backend, analysis.magnitudes, analysis.bands, config), settings, config);

  const auto synthesize = [=, &backend, &settings](const std::vector<Matrix>& memberships) {
    const Index sources = source_count(settings);
    const Batch masks =
        masks_from(bands, analysis,
                   pooled_shares(backend, {fitted.model, {}, by_band(memberships)}), config.mask);
    const Batch stems =
        join_subbands(backend, masked_signals(bands, analysis, masks), sources * mixtures.channels,
                      mixtures.signals.select(mixtures.inputs_of_stems(sources)).shapes());
    share_remainder(mixtures, stems);  // the bank is not exact
    Estimates estimates = by_clip(mixtures, stems);
    attach_model(backend, analysis, {fitted.model, fitted.costs, memberships}, settings, estimates);
    return estimates;
  };
  return {features_across_bands(bands, analysis, fitted.model), synthesize};
}

}  // namespace

Method subband_snmf2d_method() {
  return by_grouping({.name = "subband-snmf2d",
                      .summary = "snmf2d behind a four-band filter bank (Lu et al.)",
                      .settings = snmf2d_settings(),
                      .trials = {{"components=2 shifts=3"}}},
                     decompose);
}

}  // namespace unweave
