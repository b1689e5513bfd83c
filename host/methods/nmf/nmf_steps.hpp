// The choices that tell one factorising method from another, and the steps that they all take.
#pragma once

#include "host/analysis/factorization/fit.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/nmf/memberships.hpp"

namespace unweave {

struct NmfConfig {
  FramingChoice framing = {};
  bool log_frequency = false;
  std::optional<Pooling> coarse_bands = {};
  ModelSize size = {};
  Index sources = 2;
  Index components_per_source = 2;  ///< raises size.components where there are many sources
  Index restarts = 1;
  std::uint64_t seed = 0;
  Index sketch_iterations = 0;  ///< see sketched_model; 0 starts at random
  Schedule schedule = {};
  Divergence divergence = Divergence::kl;
  bool loudness = false;
  double sparsity = 0;
  double continuity = 0;
  /// Virtanen's penalties, which ignore a row's scale, instead of ΣH with unit templates.
  bool scale_free_penalties = false;
  FeatureScales feature_scales = FeatureScales::even;
  MaskRule mask = {.exponent = 1.5F};
  bool synthesizes_model = false;  ///< stems get the model's magnitudes, and not masks
  bool saves_factors = false;
};

/// The settings that a factorising method may take, beyond those that all of them do.
enum NmfSettings : unsigned {
  kUpdates = 1,     ///< restarts, tolerance and extrapolate
  kDivergence = 2,  ///< and sparsity
  kLags = 4,
  kShifts = 8,
  kSynthesis = 16,
  kPenalties = 32,  ///< sparsity, continuity, weighting and onset-step
};

/// `usual`, with the settings in their places. Its schedule is as for `take_schedule`.
NmfConfig take_nmf(Resolver& settings, NmfConfig usual, unsigned more);

/// `usual` counts plain updates. Extrapolated ones get as far in half as many.
Schedule take_schedule(Resolver& settings, Schedule usual);

/// The same number of runs for each clip.
struct Factorization {
  Model model;
  Matrix costs = {};       ///< runs × iterations, if they were recorded
  Batch memberships = {};  ///< for each clip, sources × (runs · components)
};

/// A model of each clip, whose components have no source yet.
struct FittedNmf {
  NmfConfig config;
  Analysis analysis;
  Factorization fitted;
  Batch features;

  FittedNmf select(const std::vector<Index>& clips) const;
  Factorization grouped(Batch memberships) const {
    return {fitted.model, fitted.costs, std::move(memberships)};
  }
};

/// The steps below, up to the features.
FittedNmf fit_nmf(const Mixtures& mixtures, const NmfConfig& config);

Analysis analyze(const Mixtures& mixtures, const NmfConfig& config);
Target target_for(Backend& backend, const Batch& magnitudes, const Bands& bands,
                  const NmfConfig& config);
/// From `start`, if it is given.
Factorization factorize(Backend& backend, const Target& target, const NmfConfig& config,
                        bool record_costs, std::optional<Model> start = {});
/// For each clip, the features of all the components of all its runs.
Batch pooled_features(Backend& backend, const Analysis& analysis, const Model& model);

/// Σ_runs Σ_k memberships[n,k] Λ_k / whole, for each source of each clip. The whole is the run's
/// own Λ unless `wholes` are given. Runs need no alignment, since they were grouped together.
Batch pooled_shares(Backend& backend, const Factorization& factorization, const Batch& wholes = {});
/// From grouped components to stems, and `attach_model`.
Estimates finish(const Mixtures& mixtures, const Analysis& analysis,
                 const Factorization& factorization, const NmfConfig& config);
/// Gives each clip's estimate its factors and its costs, where those are asked for.
void attach_model(const Mixtures& mixtures, const Analysis& analysis,
                  const Factorization& factorization, const NmfConfig& config,
                  Estimates& estimates);

}  // namespace unweave
