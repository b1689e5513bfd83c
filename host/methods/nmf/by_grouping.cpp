#include "host/methods/nmf/by_grouping.hpp"

#include <fmt/format.h>

#include "host/core/arithmetic.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// The sampled blocks pool their components, as the restarts of one clip do.
Matrix learn_grouping(BlockSample& sample, const Decomposer& decompose, NmfConfig config,
                      Index groups) {
  constexpr Index kRunsToPool = 12;
  const std::vector<double>& powers = sample.powers();
  config.restarts = ceil_div(kRunsToPool, std::ssize(powers));
  const double loudest = std::max(std::ranges::max(powers), std::numeric_limits<double>::min());
  std::vector<Matrix> of_block;
  Matrix grouping;
  sample.for_each_batch([&](const Mixtures& blocks) {
    Backend& backend = blocks.backend;
    // A batch that runs out of memory comes again, so nothing is kept before it is through.
    std::vector<Matrix> grown = of_block;
    for (Matrix& features : backend.download(decompose(blocks, config).features)) {
      for (float& energy : std::span(features.row(feature::kEnergy), features.cols))
        energy *= static_cast<float>(powers[grown.size()] / loudest);
      grown.push_back(std::move(features));
    }
    if (grown.size() == powers.size()) {
      const Batch all = joined_columns(backend, backend.upload(grown), std::ssize(grown));
      const GroupingRule rule = grouping_rule(groups, config.seed, config.feature_scales);
      grouping = backend.download(backend.learn_groupings(all, rule)).front();
    }
    of_block = std::move(grown);
  });
  return grouping;
}

}  // namespace

Decomposition decomposition_of(const Mixtures& mixtures, const FittedNmf& nmf) {
  return {nmf.features, [=](const Batch& memberships) {
            return finish(mixtures, nmf.analysis, nmf.grouped(memberships), nmf.config);
          }};
}

Decomposition decompose_by_nmf(const Mixtures& mixtures, const NmfConfig& config) {
  return decomposition_of(mixtures, fit_nmf(mixtures, config));
}

Estimates grouped_stems(const Mixtures& mixtures, const Decomposition& parts, Index groups,
                        const NmfConfig& config, const std::optional<Matrix>& for_all) {
  if (groups <= 1) return parts.synthesize({});
  Backend& backend = mixtures.backend;
  const Batch memberships =
      for_all ? backend.memberships_in(backend.upload({*for_all}).repeat(mixtures.size()),
                                       parts.features)
              : group_by_features(backend, parts.features,
                                  grouping_rule(groups, config.seed, config.feature_scales));
  Estimates estimates = parts.synthesize(memberships);
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    estimates[clip].deferred.push_back({{parts.features.select({clip}), memberships.select({clip})},
                                        [](std::span<const Matrix> tables, Estimate& estimate) {
                                          estimate.features.merge(
                                              contrasts_of(tables[0], tables[1]));
                                        }});
  }
  return estimates;
}

Plan plan_grouping(const FirstPass& pass, const Decomposer& decompose, const NmfConfig& config,
                   Index groups) {
  std::optional<Matrix> for_all;
  if (pass.is_long() && groups > 1)
    for_all = learn_grouping(*pass.sample, decompose, config, groups);
  return {[=](const Mixtures& mixtures) {
    return grouped_stems(mixtures, decompose(mixtures, config), groups, config, for_all);
  }};
}

Planner by_grouping(const Resolver& settings, const NmfConfig& config, const Decomposer& decompose,
                    Index known_sources) {
  const Index groups = config.sources - known_sources;
  if (config.size.components < groups)
    throw UsageError(fmt::format("--components {} cannot be grouped into {} sources",
                                 config.size.components, groups));
  return {numbered_stems(config.sources), masking_load(settings, config.framing, config.sources),
          [=](const FirstPass& pass) { return plan_grouping(pass, decompose, config, groups); },
          groups > 1 ? "grouped" : ""};
}

}  // namespace unweave
