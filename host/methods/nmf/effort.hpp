// The model of `nmf` and `auto`, and what --effort full adds to it.
#pragma once

#include "host/methods/nmf/nmf_steps.hpp"

namespace unweave {

constexpr NmfConfig usual_config(Index restarts) {
  return {.framing = {.hops_per_window = 2},
          .coarse_bands = kCoarsePooling,
          .size = {kUsualComponents},
          .restarts = restarts,
          .sketch_iterations = 60,
          .schedule = {.iterations = 40, .extrapolate = true},
          .feature_scales = FeatureScales::fitted};
}

/// The planner for that model, or at full effort one that averages its stems with those of three
/// others. More runs of one model would repeat its mistakes, and other resolutions make other ones.
Planner at_effort(Resolver& settings, const NmfConfig& config,
                  const std::function<Planner(const NmfConfig&)>& planner_for);

}  // namespace unweave
