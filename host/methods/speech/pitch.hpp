// The harmonics of a voice.
#pragma once

#include "host/analysis/transforms/bands.hpp"

namespace unweave {

/// Combs with a tooth at every harmonic, for the pitches of speaking voices.
class PitchCombs {
 public:
  explicit PitchCombs(const Bands& bands);

  /// Frames × pitches: how well each comb fits the powers, from 0 to about 1.
  Batch salience(Backend& backend, const Batch& powers) const;
  /// Frames × bands: the salient combs' teeth, and their gaps. They are equal where no comb fits.
  std::pair<Batch, Batch> teeth_and_gaps(Backend& backend, const Batch& salience) const;

 private:
  BinMap to_pitches_;
  BinMap to_teeth_;
  BinMap to_gaps_;
  BinMap to_level_;
};

}  // namespace unweave
