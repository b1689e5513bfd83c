// A recording's quietest frames, which show its background.
#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

/// 1 × frames for each item: the sum over its bins, averaged with the frames on either side.
Batch smoothed_frame_sums(Backend& backend, const Batch& spectrograms);

/// The frames between any digital silence at the two ends, which is padding and not a pause.
IndexRange sounding_frames(const Matrix& frame_powers);

/// 1 × frames: weights that add up to 1 over the lowest-scoring `part` of the frames in `within`.
Matrix quietest_frames(const Matrix& scores, IndexRange within, double part);

/// 0 where a ratio of powers is below `low_db`, 1 above `high_db`, and linear in dB between.
double ramp_db(double ratio, double low_db, double high_db);

}  // namespace unweave
