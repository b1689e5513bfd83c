// The methods that differ only in their model: NMF and NMFD, and from Virtanen (2004) convolutive
// sparse coding with the baselines that he compares it with.
#include "host/analysis/factorization/subspaces.hpp"
#include "host/methods/nmf/dictionary.hpp"
#include "host/methods/nmf/effort.hpp"

namespace unweave {
namespace {

constexpr double kPenaltyWeight = 0.05;
constexpr NmfConfig kVirtanen{
    .framing = {.window_seconds = 0.04, .hops_per_window = 2, .hamming = true},
    .components_per_source = 1,
    .schedule = {200},
    .divergence = Divergence::euclidean,
    .mask = {.exponent = 1}};

Planner nmf(Resolver& settings) {
  constexpr unsigned kSettings = kUpdates | kDivergence | kSynthesis;
  const bool is_paper = settings.wants_paper();
  if (!settings.take_dictionaries().empty()) return with_dictionaries(settings, kSettings);
  const auto planner_for = [&](const NmfConfig& config) { return by_grouping(settings, config); };
  if (!is_paper)
    return at_effort(settings, take_nmf(settings, usual_config(1), kSettings), planner_for);
  refuse_quick_effort(settings);
  return planner_for(take_nmf(settings, kVirtanen, kSettings));
}

Planner nmfd(Resolver& settings) {
  return by_grouping(settings, take_nmf(settings, {.size = {kUsualComponents, 2}, .restarts = 4},
                                        kUpdates | kDivergence | kLags));
}

NmfConfig weighted_config(Resolver& settings) {
  NmfConfig config = settings.wants_paper() ? kVirtanen
                                            : NmfConfig{.size = {kUsualComponents},
                                                        .restarts = 4,
                                                        .divergence = Divergence::euclidean};
  config.loudness = true;
  config.scale_free_penalties = true;
  return config;
}

Planner weighted_nmf(Resolver& settings) {
  return by_grouping(settings,
                     take_nmf(settings, weighted_config(settings), kUpdates | kSynthesis));
}

Planner sparse_coding(Resolver& settings) {
  NmfConfig usual = weighted_config(settings);
  usual.sparsity = usual.continuity = kPenaltyWeight;
  return by_grouping(settings, take_nmf(settings, usual, kUpdates | kSynthesis | kPenalties));
}

Planner convolutive_sparse_coding(Resolver& settings) {
  NmfConfig usual = weighted_config(settings);
  usual.sparsity = kPenaltyWeight;
  usual.size.lags = settings.wants_paper() ? 16 : 2;
  usual.schedule.projected_gradient = settings.wants_paper();
  return by_grouping(settings,
                     take_nmf(settings, usual, kUpdates | kSynthesis | kPenalties | kLags));
}

Decomposition decompose_by_isa(const Mixtures& mixtures, const NmfConfig& config,
                               Factor independent) {
  Backend& backend = mixtures.backend;
  const Analysis analysis = analyze(mixtures, config);
  const Model start = random_model(backend, analysis.magnitudes, config.size, 1, config.seed);
  const Model components = independent_components(backend, analysis.magnitudes, start,
                                                  config.schedule.iterations, independent);
  // Masks and features need shares. A synthesis needs the signs, by which components cancel.
  const Model shares = rectified(backend, components);
  const Model model = config.synthesizes_model ? components : shares;
  return {pooled_features(backend, analysis, shares), [=](const Batch& memberships) {
            return finish(mixtures, analysis, {model, {}, memberships}, config);
          }};
}

Planner isa(Resolver& settings) {
  const bool is_paper = settings.wants_paper();
  const NmfConfig usual = is_paper ? kVirtanen : NmfConfig{.size = {12}, .schedule = {50}};
  return by_grouping(settings, take_nmf(settings, usual, kSynthesis),
                     [is_paper](const Mixtures& mixtures, const NmfConfig& config) {
                       return decompose_by_isa(mixtures, config,
                                               is_paper ? Factor::templates : Factor::activations);
                     });
}

}  // namespace

std::vector<Method> nmf_methods() {
  return {
      {"nmf",
       "one NMF run, its components grouped into sources",
       nmf,
       {{"sources=3"},
        {"divergence=euclidean"},
        {"divergence=is"},
        {"tolerance=0.9"},
        {"extrapolate=false"},
        {"effort=full"}}},
      {"nmfd", "NMF with templates that span several frames", nmfd, {{"sparsity=0.2"}}},
      {"csc",
       "convolutive sparse coding with loudness weights (Virtanen)",
       convolutive_sparse_coding,
       {{""}, {"onset-step=gradient iterations=4"}}},
      {"weighted-nmf", "Euclidean NMF with loudness weights", weighted_nmf, {{"synthesis=model"}}},
      {"sparse-coding", "weighted-nmf with sparse, continuous activations", sparse_coding},
      // Components beyond those in the clips are noise, where ICA magnifies rounding.
      {"isa",
       "independent subspace analysis",
       isa,
       {{"components=3"}, {"preset=paper components=3"}}}};
}

}  // namespace unweave
