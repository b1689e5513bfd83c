#include "host/methods/shared/by_grouping.hpp"

#include <fmt/format.h>

#include "host/analysis/grouping/memberships.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

Index sources_to_group(const Settings& settings) {
  return source_count(settings) - std::ssize(settings.dictionaries);
}

/// Without a grouping for all, each clip finds its own.
Separator separator(const Decomposer& decompose, const std::optional<Grouping>& for_all = {}) {
  return [=](const Mixtures& mixtures, const Settings& settings) {
    const Decomposition parts = decompose(mixtures, settings);
    const Index sources = sources_to_group(settings);
    std::vector<Matrix> memberships(mixtures.size());
    mixtures.workers.for_each(sources > 1 ? mixtures.size() : 0, [&](Index clip) {
      memberships[clip] =
          for_all ? memberships_in(*for_all, parts.features[clip])
                  : group_by_features(parts.features[clip], sources, settings.seed.value_or(0));
    });
    return parts.synthesize(std::move(memberships));
  };
}

/// The blocks pool their components, as the restarts of one clip do.
Grouping preview_grouping(const Preview& preview, const Decomposer& decompose, Settings settings) {
  constexpr Index kRunsToPool = 12;
  const std::vector<double>& powers = preview.powers();
  settings.restarts = ceil_div(kRunsToPool, std::ssize(powers));
  const auto of_block =
      preview.map([&](const Mixtures& blocks) { return decompose(blocks, settings).features; });
  std::vector<Features> all;
  for (std::size_t block = 0; block < powers.size(); ++block) {
    for (const Features& features : of_block[block])
      all.emplace_back(features).energy *= powers[block];
  }
  return learn_grouping(all, sources_to_group(settings), settings.seed.value_or(0));
}

}  // namespace

Method by_grouping(Method method, const Decomposer& decompose) {
  method.separate = separator(decompose);
  method.carry_over = [=](const Preview& preview, const Settings& settings) {
    if (sources_to_group(settings) < 2) return separator(decompose);
    return separator(decompose, preview_grouping(preview, decompose, settings));
  };
  method.check = [own = method.check](const Settings& settings) {
    own(settings);
    if (const Index sources = sources_to_group(settings);
        settings.components.value_or(sources) < sources)
      throw UsageError(fmt::format("--components {} cannot be grouped into {} sources",
                                   *settings.components, sources));
    if (settings.synthesis == "model" && settings.mask)
      throw UsageError("--mask does not apply to --synthesis model");
  };
  return method;
}

Method by_nmf(Method method, const std::function<NmfConfig(const Settings&)>& defaults) {
  method.check = [=, own = method.check](const Settings& settings) {
    own(settings);
    if (const Schedule schedule = adjusted(defaults(settings), settings).schedule;
        schedule.extrapolate && schedule.projected_gradient)
      throw UsageError(
          "--extrapolate does not apply to gradient steps; use --onset-step multiplicative");
  };
  return by_grouping(std::move(method), [=](const Mixtures& mixtures, const Settings& settings) {
    return decompose_by_nmf(mixtures, settings, defaults(settings));
  });
}

Decomposition decompose_by_nmf(const Mixtures& mixtures, const Settings& settings,
                               const NmfConfig& defaults) {
  Backend& backend = mixtures.backend;
  const NmfConfig config = adjusted(defaults, settings);
  const Analysis analysis = analyze(mixtures, settings, config);
  const Factorization fitted = factorize(
      backend, target_for(backend, analysis.magnitudes, analysis.bands, config), settings, config);
  return {pooled_features(mixtures, analysis, fitted.model),
          [=, &settings](std::vector<Matrix> memberships) {
            return finish(mixtures, analysis, {fitted.model, fitted.costs, std::move(memberships)},
                          settings, config);
          }};
}

}  // namespace unweave
