// What a written note sounds like, as far as that is known beforehand.
#pragma once

#include <cmath>

#include "unweave/score.hpp"

namespace unweave {

/// `pitch` is in MIDI's semitones.
inline double hertz_of(double pitch) {
  return 440 * std::exp2((pitch - 69) / 12);
}

/// Whether its notes are struck or plucked: General MIDI's first forty but for the organs, and a
/// few.
inline bool dies_away(const Part& part) {
  const int program = part.program;
  return part.is_drums || program < 16 || (program >= 24 && program < 40) ||
         (program >= 45 && program < 48) || (program >= 104 && program < 109) ||
         (program >= 112 && program < 119);
}

}  // namespace unweave
