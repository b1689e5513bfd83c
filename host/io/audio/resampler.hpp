#pragma once

#include "host/io/audio/audio_source.hpp"

namespace unweave {

/// The lower is that of `resampled`, whose highest frequencies roll off.
enum class ResamplingQuality { low, high };

/// Takes what `next` gives as having `from_rate`. Throws InputError with the cause alone.
NextFrames resampling(NextFrames next, double from_rate, int rate, int channels,
                      ResamplingQuality quality);

}  // namespace unweave
