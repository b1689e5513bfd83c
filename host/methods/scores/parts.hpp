// From notes that are in place to a stem for each part.
#pragma once

#include "host/methods/scores/note_model.hpp"

namespace unweave {

struct PartConfig {
  FramingChoice framing = {.window_seconds = 0.16};
  Index iterations = 20;
  bool has_remainder = false;
  float mask_exponent = 1.5F;

  /// For one clip: each part, and then any remainder. The notes count from its recording's start.
  Batch stems_of(const Mixtures& clip, const Performance& performance) const;
  Footprint footprint(AudioShape shape, Index parts, Index components) const;
};

PartConfig take_parts(Resolver& settings);

}  // namespace unweave
