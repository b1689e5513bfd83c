#pragma once

#include <Eigen/Core>
#include <cmath>

#include "kernels/batch.hpp"
#include "unweave/audio.hpp"

namespace unweave {

/// A view of interleaved audio: channels × frames.
using Excerpt = Eigen::Map<const Eigen::ArrayXXf>;

inline Excerpt excerpt_of(const Audio& audio, IndexRange frames) {
  return {audio.samples.data() + frames.first * audio.channels, audio.channels, frames.count};
}

inline Excerpt excerpt_of(const Audio& audio) {
  return excerpt_of(audio, {0, audio.frames()});
}

/// 0 for an error that is more than 120 dB below an energy, where only rounding is left.
inline double above_rounding(double error, double energy) {
  return error > 1e-12 * energy ? error : 0;
}

/// Infinite if only one of the energies is 0, and NaN if both are.
inline double ratio_db(double signal, double error) {
  return 10 * std::log10(signal / error);
}

}  // namespace unweave
