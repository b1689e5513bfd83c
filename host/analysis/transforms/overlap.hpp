// Cutting a signal into blocks that overlap, and joining them again.
#pragma once

#include "kernels/backend.hpp"

namespace unweave {

/// Blocks of nearly equal length. Each shares `fade` frames with the next.
struct EvenBlocks {
  Index frames = 0;
  Index count = 1;
  Index fade = 0;

  IndexRange block(Index k) const {
    const Index first = k * (frames - fade) / count;
    return {first, (k + 1) * (frames - fade) / count + fade - first};
  }
  Index longest() const { return ceil_div(frames - fade, count) + fade; }
};

/// The gains of a block that fades in: sin² from 0 to 1.
std::vector<float> rising_fade(Index frames);

struct Fades {
  bool in = false;
  bool out = false;
};

/// The one cross-fader. It shapes the first and the last `fade` frames of each signal in place, so
/// that blocks are joined by adding them, in any memory. Where two blocks agree, their sum has
/// the same bits as either.
void fade_ends(Backend& backend, const Batch& signals, const std::vector<Fades>& fades, Index fade);

}  // namespace unweave
