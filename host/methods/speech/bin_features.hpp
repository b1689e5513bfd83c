// What speaks for or against speech in each bin. docs/speech.md defines the bin features.
#pragma once

#include <functional>

#include "host/analysis/factorization/features.hpp"

namespace unweave {

/// The log of a ratio, as Backend::add_evidence takes it.
struct BinFeature {
  const char* name;
  Batch in_favour;
  Batch against;
  float leak = 1e-3F;
};

/// Frames × bands, on one scale.
struct VoicePowers {
  Batch mixture;
  Batch voice;        ///< a first estimate
  Batch rest;         ///< of the mixture less that estimate
  Batch steady = {};  ///< 1 × bands: the mixture's steady background
};

/// What `pitch_features` takes, of the first estimate.
struct PitchTracks {
  Batch salience;
  Batch frame_powers;
  PitchLags lags;
};

/// Hands over the bin features one by one, so that they need not all be in memory. The pitch is
/// found on the way.
PitchTracks measure_bin_features(Backend& backend, const VoicePowers& powers, const Axes& axes,
                                 const std::function<void(const BinFeature&)>& take);

}  // namespace unweave
