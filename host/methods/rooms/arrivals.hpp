// Where sounds arrive from. At an onset the direct sound is ahead of its echoes, so the delays
// between the microphones are those of its source. Onsets with equal delays share one.
#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

struct OnsetRule {
  float rise;
  float above_background;
  double background_part;
};

/// max(1 − (rise · L[t − 1] + above_background · B) / L[t], 0) in each bin, where B is that
/// quantile of the levels L over the frames, without any padding.
Batch new_parts(Backend& backend, const Batch& levels, OnsetRule rule);

struct Onset {
  double seconds = 0;
  /// Of each microphone after the first, in seconds. Infinite where it shows none.
  std::vector<double> delays;
  std::vector<double> polarities;  ///< of those microphones in the whole clip: 1, or −1 if inverted
  double clarity = 0;  ///< how far the correlations' peaks stand above chance, on average
};

using Onsets = std::vector<Onset>;

struct OnsetAnalysis {
  Onsets onsets = {};  ///< the clear ones
  /// The part of all onsets at which a channel is in phase with the first, or in anti-phase: the
  /// lesser of two bands, for the channel with the most. Panning gives 0.3 to 1.
  double in_phase = 1;
};

/// For each clip, which has so many of the signals: at least 2.
std::vector<OnsetAnalysis> find_onsets(Backend& backend, const Batch& signals, Index microphones,
                                       int sample_rate);

struct Arrival {
  std::vector<double> delays;
  std::vector<double> polarities;
  std::vector<Index> onsets;  ///< the clearest first
  double weight = 0;
};

/// Up to `most` directions that onsets come from, the commonest first.
std::vector<Arrival> find_arrivals(const Onsets& onsets, Index most);

/// How many of those, from the first on, are common enough to be talkers.
Index count_talkers(const std::vector<Arrival>& arrivals);

/// The longest delay of a source that every microphone hears, or 0 if the channels look mixed:
/// panning has no delays, and the channels of a surround mix do not share all that they hold.
double delay_in_room(const Onsets& onsets);

}  // namespace unweave
