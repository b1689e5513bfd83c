// Cutting a signal into blocks that overlap, and joining them again.
#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include "kernels/batch.hpp"

namespace unweave {

/// Blocks of nearly equal length. Each shares `fade` frames with the next.
struct BlockPlan {
  Index frames = 0;
  Index count = 1;
  Index fade = 0;

  IndexRange block(Index k) const {
    const Index first = k * (frames - fade) / count;
    return {first, (k + 1) * (frames - fade) / count + fade - first};
  }
  Index longest() const { return ceil_div(frames - fade, count) + fade; }
};

/// The gains of a block that fades in. The one that fades out takes 1 less each.
inline std::vector<float> rising_fade(Index frames) {
  std::vector<float> gains(frames);
  for (Index i = 0; i < frames; ++i) {
    const double turn =
        std::numbers::pi / 2 * (static_cast<double>(i) + 0.5) / static_cast<double>(frames);
    gains[i] = static_cast<float>(std::pow(std::sin(turn), 2));
  }
  return gains;
}

}  // namespace unweave
