// Virtanen (2004): convolutive sparse coding, and the baselines that he compares it with.
#include "host/analysis/factorization/subspaces.hpp"
#include "host/methods/nmf_steps.hpp"

namespace unweave {
namespace {

constexpr double kPenaltyWeight = 0.05;

NmfConfig weighted_recipe(const Settings& settings) {
  NmfConfig config =
      wants_paper(settings)
          ? virtanen_recipe()
          : NmfConfig{.size = {24}, .restarts = 4, .divergence = Divergence::euclidean};
  config.loudness = true;
  config.scale_free_penalties = true;
  return config;
}

}  // namespace

NmfConfig virtanen_recipe() {
  return {.framing = {.window_seconds = 0.04, .hops_per_window = 2, .hamming = true},
          .components_per_source = 1,
          .schedule = {200},
          .divergence = Divergence::euclidean,
          .mask = {.exponent = 1}};
}

std::vector<Estimate> separate_csc(const Mixtures& mixtures, const Settings& settings) {
  NmfConfig config = weighted_recipe(settings);
  config.sparsity = kPenaltyWeight;
  config.size.lags = wants_paper(settings) ? 16 : 2;
  config.schedule.projected_gradient = wants_paper(settings);
  return separate_by_recipe(mixtures, settings, config);
}

std::vector<Estimate> separate_weighted_nmf(const Mixtures& mixtures, const Settings& settings) {
  return separate_by_recipe(mixtures, settings, weighted_recipe(settings));
}

std::vector<Estimate> separate_sparse_coding(const Mixtures& mixtures, const Settings& settings) {
  NmfConfig config = weighted_recipe(settings);
  config.sparsity = config.continuity = kPenaltyWeight;
  return separate_by_recipe(mixtures, settings, config);
}

std::vector<Estimate> separate_isa(const Mixtures& mixtures, const Settings& settings) {
  Backend& backend = mixtures.backend;
  const NmfConfig config = adjusted(
      wants_paper(settings) ? virtanen_recipe() : NmfConfig{.size = {12}, .schedule = {50}},
      settings);
  const Analysis analysis = analyze(mixtures, settings, config);
  const Model start =
      random_model(backend, analysis.magnitudes, config.size, 1, settings.seed.value_or(0));
  const Model components =
      independent_components(backend, analysis.magnitudes, start, config.schedule.iterations,
                             wants_paper(settings) ? Factor::templates : Factor::activations);
  Factorization factorization{rectified(backend, components)};
  factorization.memberships =
      group(mixtures, pooled_features(mixtures, analysis, factorization.model),
            source_count(settings), settings);
  // Masks and features need shares. A synthesis needs the signs, by which components cancel.
  if (settings.synthesis == "model") factorization.model = components;
  return finish(mixtures, analysis, factorization, settings, config);
}

}  // namespace unweave
