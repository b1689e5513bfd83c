#pragma once

#include <span>

#include "unweave/audio.hpp"

namespace unweave {

constexpr int kMostAudioChannels = 1024;

/// Throws InputError, with the cause alone, if either is beyond the limits.
void check_format(int sample_rate, int channels);

/// The same, and also if the samples end within a frame.
void check_frames(const Audio& audio);

bool is_finite(std::span<const float> samples);

/// Throws InputError, with the cause alone, if no method can take this audio. `first_frame` is its
/// place in a longer recording, and `picked` has those of its channels, if it lacks some.
void check_audio(const Audio& audio, std::int64_t first_frame = 0,
                 std::span<const std::int64_t> picked = {});

/// The same, with `name` before the cause.
void check_audio_of(const std::string& name, const Audio& audio, std::int64_t first_frame = 0);

}  // namespace unweave
