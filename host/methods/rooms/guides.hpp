// Another separator's stems beside the blocks of their mixture, and how far a filter can better
// them.
#pragma once

#include "host/methods/common/method.hpp"

namespace unweave {

/// One stem during some blocks, with the level and the sign that it has in each.
struct LoadedGuide {
  Batch signals;  ///< block by block, channel by channel
  Index channels;
  /// For each block, the mixture's channel that its first is a part of. None if it sounds, but its
  /// waveform is not in the mixture.
  std::vector<std::optional<Index>> places;
};

std::vector<LoadedGuide> load_guides(const std::vector<NamedAudio>& guides, const Mixtures& blocks);

/// Draws the first of each block's `stems` back to their guides, as far as those are better. Unless
/// the filter `can_add` anything, that is all the way.
void keep_better_guides(const std::vector<LoadedGuide>& guides, const Mixtures& blocks,
                        const Batch& stems, bool can_add);

/// Whether the guides leave so much, for how good they are, that a share of it would spoil them.
bool would_spoil_by_sharing(const FirstPass& pass);

}  // namespace unweave
