// How much memory a separation takes, and how a long recording is cut. Both follow from the audio's
// shape and the settings alone, so no budget, batch or machine changes a stem.
#pragma once

#include "host/analysis/transforms/overlap.hpp"
#include "host/io/audio/shape.hpp"
#include "host/system/memory.hpp"
#include "kernels/batch.hpp"
#include "unweave/settings.hpp"

namespace unweave {

/// Clips and blocks are kept within this footprint, so that one fits a budget of 256 MiB.
constexpr Index kMostBlockBytes = 150 * kMiB;

/// An estimate of the bytes that separating such audio in one piece takes, on any back end.
/// `directions` is how many a survey found, if that is known.
Index footprint(AudioShape shape, const Settings& settings, Index directions = 0);

/// Whether such audio is separated in blocks, and not in one piece.
bool takes_blocks(AudioShape shape, const Settings& settings);

BlockPlan plan_blocks(AudioShape shape, const Settings& settings, Index directions = 0);

}  // namespace unweave
