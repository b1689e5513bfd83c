#pragma once

#include <span>

#include "unweave/audio.hpp"

namespace unweave {

/// The mean of the channels.
Audio mixed_down(const Audio& audio);

/// Those channels, in that order. Throws InputError, with the cause alone, for one that it lacks.
Audio picked_channels(const Audio& audio, std::span<const std::int64_t> channels);

Audio resampled(const Audio& audio, int sample_rate);

}  // namespace unweave
