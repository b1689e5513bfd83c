// From tables of features to memberships: sources × components, where each column adds up to 1.
#pragma once

#include "host/core/coefficients.hpp"
#include "kernels/backend.hpp"

namespace unweave {

/// Even scales give each feature the same variance in every clip. Fitted ones weigh it by how well
/// it tells sources apart, and leave one that hardly varies in a clip its small part.
enum class FeatureScales { even, fitted };

GroupingRule grouping_rule(Index sources, std::uint64_t seed,
                           FeatureScales scales = FeatureScales::even);

/// Each clip by its own grouping. If there is one component for each source, they are only put in
/// order.
Batch group_by_features(Backend& backend, const Batch& features, const GroupingRule& rule);

/// How much the two most alike of the groups differ: in steadiness and noisiness, in attack, and
/// in timbre.
NamedFeatures contrasts_of(const Matrix& features, const Matrix& memberships);

}  // namespace unweave
