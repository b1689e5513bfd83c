// Virtanen (2004): convolutive sparse coding, and the baselines that he compares it with.
#include "host/factorization/subspaces.hpp"
#include "host/methods/recipe.hpp"

namespace unweave {
namespace {

constexpr double kPenaltyWeight = 0.05;

Recipe weighted_recipe(const Settings& settings) {
  Recipe recipe = wants_paper(settings)
                      ? virtanen_recipe()
                      : Recipe{.size = {24}, .restarts = 4, .divergence = Divergence::euclidean};
  recipe.loudness = true;
  recipe.scale_free_penalties = true;
  return recipe;
}

}  // namespace

Recipe virtanen_recipe() {
  return {.framing = {.window_seconds = 0.04, .hops_per_window = 2, .hamming = true},
          .components_per_source = 1,
          .schedule = {200},
          .divergence = Divergence::euclidean,
          .mask = {.exponent = 1}};
}

std::vector<Estimate> separate_csc(const Mixtures& mixtures, const Settings& settings) {
  Recipe recipe = weighted_recipe(settings);
  recipe.sparsity = kPenaltyWeight;
  recipe.size.lags = wants_paper(settings) ? 16 : 2;
  recipe.schedule.projected_gradient = wants_paper(settings);
  return separate_by_recipe(mixtures, settings, recipe);
}

std::vector<Estimate> separate_weighted_nmf(const Mixtures& mixtures, const Settings& settings) {
  return separate_by_recipe(mixtures, settings, weighted_recipe(settings));
}

std::vector<Estimate> separate_sparse_coding(const Mixtures& mixtures, const Settings& settings) {
  Recipe recipe = weighted_recipe(settings);
  recipe.sparsity = recipe.continuity = kPenaltyWeight;
  return separate_by_recipe(mixtures, settings, recipe);
}

std::vector<Estimate> separate_isa(const Mixtures& mixtures, const Settings& settings) {
  Backend& backend = mixtures.backend;
  const Recipe recipe = adjusted(
      wants_paper(settings) ? virtanen_recipe() : Recipe{.size = {12}, .schedule = {50}}, settings);
  const Analysis analysis = analyze(mixtures, settings, recipe);
  const Model start =
      random_model(backend, analysis.magnitudes, recipe.size, 1, settings.seed.value_or(0));
  const Model components =
      independent_components(backend, analysis.magnitudes, start, recipe.schedule.iterations,
                             wants_paper(settings) ? Factor::templates : Factor::activations);
  Factorization factorization{rectified(backend, components)};
  factorization.memberships = group(mixtures, pooled_cues(mixtures, analysis, factorization.model),
                                    source_count(settings), settings);
  // Masks and cues need shares. A synthesis needs the signs, by which components cancel.
  if (settings.synthesis == "model") factorization.model = components;
  return finish(mixtures, analysis, factorization, settings, recipe);
}

}  // namespace unweave
