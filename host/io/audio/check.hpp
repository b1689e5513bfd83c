#pragma once

#include "unweave/audio.hpp"

namespace unweave {

/// Throws InputError, with the cause alone, if either is beyond the limits.
void check_format(int sample_rate, int channels);

/// Throws InputError, with the cause alone, if no method can take this audio.
/// `first_frame` is its place in a longer recording.
void check_audio(const Audio& audio, std::int64_t first_frame = 0);

/// The same, with `name` before the cause.
void check_audio_of(const std::string& name, const Audio& audio);

}  // namespace unweave
