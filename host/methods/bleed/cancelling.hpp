// Takes the other players out of each close microphone. docs/bleed.md has the equations.
#pragma once

#include "host/methods/bleed/stage.hpp"

namespace unweave {

struct BleedConfig {
  FramingChoice framing = {.window_seconds = 0.256};
  Index rounds = 6;
  /// Whether each stem has all channels, so that they add up. Else it has its owner's alone.
  bool has_images = false;

  Footprint footprint(AudioShape shape) const;
};

/// A stem for each microphone. Each clip has its own stage.
Estimates without_bleed(const Mixtures& mixtures, const std::vector<Stage>& stages,
                        const BleedConfig& config);

}  // namespace unweave
