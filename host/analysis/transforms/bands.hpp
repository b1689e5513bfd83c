// The frequency axis that a model works on, and the maps between it and the STFT's bins.
#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

struct Bands {
  std::vector<double> centres;  ///< in Hz
  BinMap from_bins;             ///< for magnitudes; empty if the bands are the bins
  BinMap to_bins;               ///< for shares: every bin's weights add up to 1

  Index size() const { return static_cast<Index>(centres.size()); }
};

/// The STFT's own bins up to 8 kHz, and 48 bands to the octave above. Most bins of a 44.1 kHz
/// recording lie up there and hold little, so this keeps a model's cost near that at 16 kHz.
Bands pooled_bands(const Framing& framing, int sample_rate);

/// 24 bands to the octave from 50 Hz up, on which a change of pitch is a shift.
Bands log_bands(const Framing& framing, int sample_rate);

/// Applies `map` unless it is empty.
Batch remap(Backend& backend, const Batch& spectrograms, const BinMap& map);

}  // namespace unweave
