#pragma once

#include "host/analysis/transforms/bands.hpp"

namespace unweave {

constexpr Index kCriticalBands = 24;

/// Which of the bands, evenly spaced in Bark up to `highest_hz`, holds a frequency.
Index critical_band(double hz, double highest_hz);
/// The power gain of the outer and middle ear.
double ear_gain(double hz);

/// Virtanen's weights G, equal within each of 24 Bark bands of a frame, such that Σ G V² over a
/// band is its loudness. They are scaled so that G V² has mean 1.
Batch loudness_weights(Backend& backend, const Batch& spectrograms, const Bands& bands);

}  // namespace unweave
