// How a long recording is cut.
#pragma once

#include "host/analysis/transforms/overlap.hpp"
#include "host/methods/shared/method.hpp"
#include "host/system/memory.hpp"

namespace unweave {

/// Clips and blocks are kept within this footprint, so that one fits a budget of 256 MiB, unless
/// their method cannot work in so little.
constexpr Index kMostBlockBytes = 150 * kMiB;

/// Whether such audio is separated in blocks, and not in one piece.
bool takes_blocks(AudioShape shape, const Settings& settings);

BlockPlan plan_blocks(AudioShape shape, const Footprint& footprint);

}  // namespace unweave
