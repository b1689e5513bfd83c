#pragma once

#include "unweave/audio.hpp"

namespace unweave {

/// The mean of the channels.
Audio mixed_down(const Audio& audio);

Audio resampled(const Audio& audio, int sample_rate);

}  // namespace unweave
