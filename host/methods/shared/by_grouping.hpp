// Methods that split a clip into components, and then group those into sources by their features.
#pragma once

#include "host/methods/shared/nmf_steps.hpp"

namespace unweave {

struct Decomposition {
  std::vector<std::vector<Features>>
      features;  ///< of each clip's components that have no source yet
  /// From each clip's memberships, sources × those components. They are empty for one source or
  /// none.
  std::function<Estimates(std::vector<Matrix>)> synthesize;
};

using Decomposer = std::function<Decomposition(const Mixtures&, const Settings&)>;

/// Completes a method. The blocks of a long recording each fit a model of their own, and share only
/// where the sources lie among the features.
Method by_grouping(Method method, const Decomposer& decompose);

/// The same for one that is no more than a factorisation with these defaults.
Method by_nmf(Method method, const std::function<NmfConfig(const Settings&)>& defaults);

Decomposition decompose_by_nmf(const Mixtures& mixtures, const Settings& settings,
                               const NmfConfig& defaults);

}  // namespace unweave
