// Draws where in a room each source stands.
#pragma once

#include "host/scoring/mixing/plan.hpp"

namespace unweave {

/// Gives every ingredient one of the job's responses. All else in the plans stays as it is without
/// a room. Throws UsageError.
void draw_positions(const MixJob& job, std::vector<MixturePlan>& plans);

}  // namespace unweave
