// Close microphones, as `auto` sees them.
#pragma once

#include "host/methods/bleed/cancelling.hpp"
#include "host/methods/rooms/scene.hpp"

namespace unweave {

BleedConfig take_bleed(Resolver& settings);

/// For each recording, its stage if its channels are like close microphones.
std::vector<std::optional<Stage>> recognize_stages(const FirstPass& pass,
                                                   const ChannelAnalyses& analyses);

/// `stages` has one for each recording, and `names` those of the stems.
Plan plan_bleed(AudioShape shape, std::vector<Stage> stages, const Names& names,
                const BleedConfig& config);

}  // namespace unweave
