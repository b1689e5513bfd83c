// Follows a recorder's clock through a whole recording.
#pragma once

#include "host/corpus/clocks/coherence.hpp"
#include "host/corpus/clocks/time_warp.hpp"
#include "host/system/descriptor.hpp"

namespace unweave {

/// `lag` is about right if it is carried back to the reference's first frame.
TimeWarp track_lag(const Recorder& reference, const Recorder& other, Lag lag,
                   const CancellationPoint& cancellation_point);

}  // namespace unweave
