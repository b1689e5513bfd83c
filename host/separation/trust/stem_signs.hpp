// The signs of a separation's worth that any method's stems show.
#pragma once

#include "host/core/signs.hpp"
#include "unweave/engine.hpp"

namespace unweave {

/// The sum of the squares of its samples.
double energy_of(const Audio& audio);

/// "overlap_db" is the largest normalised correlation between two stems, from −20 dB to 0. It is
/// absent unless two of them sound.
Signs stem_signs(std::span<const Stem> stems);

}  // namespace unweave
