// Which microphones serve in one block of a meeting, and for whom.
#pragma once

#include "host/methods/meetings/speaker_activity.hpp"

namespace unweave {

/// All that one block is separated by.
struct ChannelSelection {
  /// The principal components that are dereverberated and beamformed.
  static constexpr Index kMostDimensions = 12;

  SpeakerActivity activity;
  std::vector<Index> channels = {};
  std::vector<Index> references = {};  ///< of each source, among the channels
  Index taps = 0;
  Names warnings = {};

  Index dimensions() const { return std::min(std::ssize(channels), kMostDimensions); }
};

/// For each of the blocks. Microphones are ranked on the host, from the blocks' samples.
std::vector<ChannelSelection> select_channels(const Meeting& meeting, const Mixtures& blocks,
                                              const Framing& framing);

/// The channel that each speaker is heard at while all work, as Separation::reason.
std::string references_in_words(const Meeting& meeting, std::span<const Index> picked);

}  // namespace unweave
