// What lasts too long to be speech. Powers are frames × bands.
#pragma once

#include "host/analysis/factorization/features.hpp"

namespace unweave {

struct SteadyBackground {
  Batch powers;    ///< 1 × bands
  Batch sounding;  ///< the frames that it was measured in, as in Pauses
  Batch low;       ///< 1 × bands: the 10% quantile there
};

SteadyBackground steady_background(Backend& backend, const Batch& powers);

/// Without the rumble below 50 Hz, which many a clean recording has.
Batch audible_part(Backend& backend, const Batch& powers, const Bands& bands);

/// A row of clip features for each clip: how loud its background is, and how steady.
Batch background_features(Backend& backend, const Batch& powers, const SteadyBackground& steady,
                          const Axes& axes);

/// In each bin, the power that lasts for twice `radius` frames or more.
Batch held_powers(Backend& backend, const Batch& powers, Index radius);

}  // namespace unweave
