// Methods that split a clip into components, and then group those into sources by their features.
#pragma once

#include "host/methods/nmf/nmf_steps.hpp"

namespace unweave {

struct Decomposition {
  Batch features;  ///< of each clip's components that have no source yet
  /// From each clip's memberships, sources × those components. They are empty for one source or
  /// none.
  std::function<Estimates(const Batch&)> synthesize;
};

using Decomposer = std::function<Decomposition(const Mixtures&, const NmfConfig&)>;

Decomposition decomposition_of(const Mixtures& mixtures, const FittedNmf& nmf);
Decomposition decompose_by_nmf(const Mixtures& mixtures, const NmfConfig& config);

/// Puts each clip's components into so many groups, by its own grouping if there is none for all,
/// and makes the stems.
Estimates grouped_stems(const Mixtures& mixtures, const Decomposition& parts, Index groups,
                        const NmfConfig& config, const std::optional<Matrix>& for_all = {});

/// The blocks of a long recording each fit a model of their own, and share only where the groups
/// lie among the features.
Plan plan_grouping(const FirstPass& pass, const Decomposer& decompose, const NmfConfig& config,
                   Index groups);

/// The first `known_sources` need no grouping.
Planner by_grouping(const Resolver& settings, const NmfConfig& config,
                    const Decomposer& decompose = decompose_by_nmf, Index known_sources = 0);

}  // namespace unweave
