// A seat is known by its whole response: by how the sounds that begin there spread over the
// microphones, in every bin. That needs no delays, and tells apart those who sit behind each other.
#pragma once

#include "host/methods/rooms/scene.hpp"

namespace unweave {

/// In bins of `signature_framing`: from 250 Hz to 4 kHz.
constexpr IndexRange kSignatureBand{16, 240};
constexpr Index kMostSignatureDimensions = 4;

/// 64 ms, at half overlap.
Framing signature_framing(int sample_rate);

/// The part of each bin's power that is new, and above so many times the background: there the
/// direct sound leads.
Batch onset_weights(Backend& backend, const Batch& powers, float above_background);

/// A time in one of a first pass's blocks.
struct Moment {
  Index block = 0;
  double seconds = 0;
};

/// How alike a recording's steps are, as steps × steps. For two sets of steps, the sum of their
/// products over that of their evidence is 1 if one direction explains both, and 0 by chance.
/// Steps that share samples count for nothing.
struct Likeness {
  Matrix products = {};
  Matrix evidence = {};
  double step_seconds = 0;
  std::vector<Moment> starts = {};
};

/// For each recording. One without two working microphones has no steps.
std::vector<Likeness> likeness_of_steps(const FirstPass& pass, const ChannelAnalyses& analyses);

}  // namespace unweave
