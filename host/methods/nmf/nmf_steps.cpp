#include "host/methods/nmf/nmf_steps.hpp"

#include <algorithm>

#include "host/analysis/transforms/loudness.hpp"
#include "host/core/arithmetic.hpp"
#include "unweave/error.hpp"

namespace unweave {

Schedule take_schedule(Resolver& settings, Schedule usual) {
  usual.extrapolate = settings.take(&Settings::extrapolate, usual.extrapolate);
  usual.iterations =
      settings.take(&Settings::iterations, usual.iterations / (usual.extrapolate ? 2 : 1));
  return usual;
}

NmfConfig take_nmf(Resolver& settings, NmfConfig usual, unsigned more) {
  const auto take = [&](auto field, auto& value) { value = settings.take(field, value); };
  const auto choose = [&](auto field, const char* choice, const char* other, bool& value) {
    value = settings.chooses(field, choice, other, value);
  };
  const auto has = [more](unsigned some) { return (more & some) != 0; };
  usual.framing = settings.take_framing(usual.framing);
  usual.sources = settings.take_sources(usual.sources);
  usual.size.components =
      std::max(usual.size.components, usual.components_per_source * usual.sources);
  take(&Settings::components, usual.size.components);
  take(&Settings::seed, usual.seed);
  take(&Settings::save_factors, usual.saves_factors);
  choose(&Settings::mask, "binary", "soft", usual.mask.binary);
  if (has(kUpdates)) {
    usual.schedule = take_schedule(settings, usual.schedule);
    take(&Settings::restarts, usual.restarts);
    take(&Settings::tolerance, usual.schedule.tolerance);
  } else {
    take(&Settings::iterations, usual.schedule.iterations);
  }
  if (has(kDivergence))
    usual.divergence =
        divergence_named(settings.take(&Settings::divergence, name_of(usual.divergence)));
  if (has(kDivergence | kPenalties)) take(&Settings::sparsity, usual.sparsity);
  if (has(kLags)) take(&Settings::lags, usual.size.lags);
  if (has(kShifts)) take(&Settings::shifts, usual.size.shifts);
  if (has(kSynthesis)) choose(&Settings::synthesis, "model", "masks", usual.synthesizes_model);
  if (has(kPenalties)) {
    take(&Settings::continuity, usual.continuity);
    choose(&Settings::weighting, "loudness", "none", usual.loudness);
    choose(&Settings::onset_step, "gradient", "multiplicative", usual.schedule.projected_gradient);
  }
  if (usual.synthesizes_model && settings.given.mask)
    throw UsageError("--mask does not apply to --synthesis model");
  if (usual.schedule.extrapolate && usual.schedule.projected_gradient)
    throw UsageError(
        "--extrapolate does not apply to gradient steps; use --onset-step multiplicative");
  return usual;
}

Analysis analyze(const Mixtures& mixtures, const NmfConfig& config) {
  const Framing framing = config.framing.at(mixtures.sample_rate);
  if (config.coarse_bands) return analyze_coarsely(mixtures, framing, *config.coarse_bands);
  return analyze(mixtures, framing,
                 config.log_frequency ? log_bands(framing, mixtures.sample_rate)
                                      : pooled_bands(framing, mixtures.sample_rate));
}

Target target_for(Backend& backend, const Batch& magnitudes, const Bands& bands,
                  const NmfConfig& config) {
  Target target{magnitudes.repeat(config.restarts), config.divergence};
  if (config.loudness)
    target.weights = loudness_weights(backend, magnitudes, bands).repeat(config.restarts);
  if (config.scale_free_penalties) {
    // This makes each weight that of a penalty's mean, against the relative squared error.
    const double scale =
        static_cast<double>(bands.size()) / static_cast<double>(2 * config.size.components);
    target.regularization.sparseness = static_cast<float>(scale * config.sparsity);
    target.regularization.continuity = static_cast<float>(scale * config.continuity);
  } else if (config.sparsity > 0) {
    target.regularization.sparsity.assign(config.size.components,
                                          static_cast<float>(config.sparsity));
    target.regularization.unit_templates = true;
  }
  return target;
}

Factorization factorize(Backend& backend, const Target& target, const NmfConfig& config,
                        bool record_costs, std::optional<Model> start) {
  const Batch magnitudes = target.magnitudes.every(config.restarts);
  if (!start) {
    start = config.sketch_iterations > 0
                ? sketched_model(backend, magnitudes, config.size, config.restarts, config.seed,
                                 config.sketch_iterations)
                : random_model(backend, magnitudes, config.size, config.restarts, config.seed);
  }
  Schedule schedule = config.schedule;
  schedule.record_costs = record_costs || config.saves_factors;
  return {*start, fit(backend, target, *start, schedule)};
}

Batch pooled_features(Backend& backend, const Analysis& analysis, const Model& model) {
  return measure_features(backend, analysis.magnitudes, model,
                          {analysis.bands, analysis.frame_seconds}, analysis.detail);
}

FittedNmf FittedNmf::select(const std::vector<Index>& clips) const {
  const std::vector<Index> runs = items_of(clips, config.restarts);
  FittedNmf some{config, analysis, {fitted.model.select(runs)}, features.select(clips)};
  some.analysis.spectra =
      analysis.spectra.select(items_of(clips, analysis.spectra.size() / features.size()));
  some.analysis.magnitudes = analysis.magnitudes.select(clips);
  Matrix& costs = some.fitted.costs = Matrix(std::ssize(runs), fitted.costs.cols);
  for (Index i = 0; i < costs.rows; ++i)
    std::copy_n(fitted.costs.row(runs[i]), costs.cols, costs.row(i));
  return some;
}

FittedNmf fit_nmf(const Mixtures& mixtures, const NmfConfig& config) {
  Backend& backend = mixtures.backend;
  Analysis analysis = analyze(mixtures, config);
  const Factorization fitted =
      factorize(backend, target_for(backend, analysis.magnitudes, analysis.bands, config), config,
                mixtures.record_costs);
  Batch features = pooled_features(backend, analysis, fitted.model);
  analysis.detail.magnitudes = {};
  return {config, std::move(analysis), fitted, std::move(features)};
}

Batch pooled_shares(Backend& backend, const Factorization& factorization, const Batch& wholes) {
  const Model& model = factorization.model;
  const Index clips = factorization.memberships.size();
  const Index runs = model.size() / clips;
  const Index sources = factorization.memberships.shape(0).rows;
  const Batch of_sources = factorization.memberships.dealt(sources);
  Batch shares;
  for (Index run = 0; run < runs; ++run) {
    std::vector<Index> items(of_sources.size());
    for (Index i = 0; i < of_sources.size(); ++i) items[i] = i / sources * runs + run;
    const Batch parts = backend.reconstruct(
        model.select(items), of_sources.samples(run * model.components, model.components));
    if (run == 0) shares = backend.zeros(parts.shapes());
    backend.add_shares(parts, sources, wholes, shares);
  }
  return shares;
}

Estimates finish(const Mixtures& mixtures, const Analysis& analysis,
                 const Factorization& factorization, const NmfConfig& config) {
  Backend& backend = mixtures.backend;
  const Backend::Stage stage(backend, "masks");
  Batch masks;
  if (config.synthesizes_model) {
    // Λ_n / V, averaged over the runs, gives a stem the model's magnitude and the mixture's phase.
    const Batch wholes = scaled(backend, analysis.magnitudes, static_cast<float>(config.restarts));
    masks = remap(backend, pooled_shares(backend, factorization, wholes), analysis.bands.to_bins);
  } else {
    masks = masks_from(mixtures, analysis, pooled_shares(backend, factorization), config.mask);
  }
  Estimates estimates = by_clip(mixtures, masked_signals(mixtures, analysis, masks));
  attach_model(mixtures, analysis, factorization, config, estimates);
  return estimates;
}

}  // namespace unweave
