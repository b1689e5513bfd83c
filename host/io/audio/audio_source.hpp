// Audio of any length, which is worked on piece by piece.
#pragma once

#include <functional>

#include "host/io/audio/shape.hpp"
#include "kernels/batch.hpp"

namespace unweave {

/// Gives the next so many frames, fewer at the end, and none after it.
using NextFrames = std::function<Audio(Index most_frames)>;

/// A handle: its samples lie in memory or in a temporary file, or are computed when they are read.
struct AudioSource {
  AudioShape shape;
  /// Of frames that it has. For any thread, unless it is on a device.
  std::function<Audio(IndexRange)> read;
  const Audio* in_memory = nullptr;  ///< if it is all there, which spares `read` its copy
  /// The start of each channel, if it lies in a caller's tensor, which is a back end's memory.
  std::vector<const float*> device_channels = {};

  bool is_on_device() const { return !device_channels.empty(); }

  /// Its frames, in pieces that fit a cache.
  std::vector<IndexRange> pieces() const;
  /// It may reach beyond either end, where it is silent.
  AudioSource part(IndexRange frames) const;
  /// The largest magnitude.
  float peak() const;
};

struct NamedAudio {
  std::string name;
  AudioSource audio;
};

/// The audio must outlast it.
AudioSource view_of(const Audio& audio);
/// All but its start goes to a temporary file in `folder`, or in $TMPDIR. Throws InputError.
AudioSource stored(const NextFrames& next, const std::filesystem::path& folder = {});
/// Throws InputError, with `name` before the cause, as check_audio does.
NextFrames checked(NextFrames next, const std::string& name);
/// a + gain · b, which have one shape.
AudioSource sum_of(const AudioSource& a, const AudioSource& b, float gain = 1);

}  // namespace unweave
