#pragma once

#include <cstdint>

#include "unweave/audio.hpp"

namespace unweave {

/// A recording without its samples.
struct AudioShape {
  int sample_rate = 0;
  int channels = 0;
  std::int64_t frames = 0;

  double seconds() const { return static_cast<double>(frames) / sample_rate; }
  std::int64_t samples() const { return frames * channels; }
};

inline AudioShape shape_of(const Audio& audio) {
  return {audio.sample_rate, audio.channels, audio.frames()};
}

}  // namespace unweave
