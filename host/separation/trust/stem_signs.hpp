// The signs of a separation's worth that any method's stems show.
#pragma once

#include "host/core/signs.hpp"
#include "unweave/engine.hpp"

namespace unweave {

/// The sum of the squares of its samples.
double energy_of(const Audio& audio);

/// The stems have the mixture's length, and all have one number of channels, which may not be its.
///
/// "overlap" is the largest normalised correlation between two stems, from 0 to 1. It is absent
/// unless two of them sound.
Signs stem_signs(const Audio& mixture, std::span<const Stem> stems);

}  // namespace unweave
