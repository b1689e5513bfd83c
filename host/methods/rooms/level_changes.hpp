// Microphones in one room get louder and quieter together, however far apart they are.
#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

/// How the levels of a clip's channels change from frame to frame, in a few bands.
class LevelChanges {
 public:
  /// For each clip, which has so many of the signals.
  static std::vector<LevelChanges> of(Backend& backend, const Batch& signals, Index channels,
                                      int sample_rate);

  /// Whether two channels change together, by more than chance.
  bool are_related(Index a, Index b) const;
  /// Whether a channel changes no more than a steady noise does.
  bool is_steady(Index channel) const;
  /// How far the channels' levels swing against each other where the clip is loud, as an RMS.
  double swing_db(const std::vector<Index>& channels) const;

 private:
  std::vector<Matrix> levels_;               ///< each channel's log power
  std::vector<std::vector<float>> changes_;  ///< of each channel's log power
  std::vector<double> squares_;              ///< the sum of each one's
};

}  // namespace unweave
