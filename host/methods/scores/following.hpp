// Finds when, in which key and in which octaves a score is played. docs/scores.md has the steps.
#pragma once

#include "host/methods/scores/semitones.hpp"

namespace unweave {

struct Performance {
  MusicScore played;             ///< all parts, with the notes that are heard, by their starts
  int semitones = 0;             ///< above the score
  double cents = 0;              ///< above those pitches
  std::vector<int> shifts = {};  ///< the semitones of each part, beyond those
  NamedFeatures features = {};
};

/// Throws InputError if the recording holds another piece. One that is silent has no notes.
Performance follow(const MusicScore& score, const Semitones& semitones,
                   const std::function<void()>& cancellation_point);

}  // namespace unweave
