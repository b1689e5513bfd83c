// How cleanly a clip's stems divide its spectrogram. docs/confidence.md defines the signs.
#pragma once

#include "host/core/signs.hpp"
#include "kernels/backend.hpp"

namespace unweave {

struct StemSignals {
  Batch signals;  ///< stem by stem, channel by channel
  Index stems;    ///< the first so many count
  Index channels;
};

/// Of each clip; none for one with a single stem.
std::vector<Signs> spectral_signs(Backend& backend, int sample_rate,
                                  const std::vector<StemSignals>& clips);

}  // namespace unweave
