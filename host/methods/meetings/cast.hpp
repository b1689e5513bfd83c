// Which microphones serve in one stretch of a meeting, and for whom.
#pragma once

#include "host/methods/meetings/script.hpp"

namespace unweave {

/// All that one stretch is separated by.
struct Cast {
  /// The principal components that are dereverberated and beamformed.
  static constexpr Index kMostDimensions = 12;

  Script script;
  std::vector<Index> channels = {};
  std::vector<Index> references = {};  ///< of each source, among the channels
  Index taps = 0;
  Names warnings = {};

  Index dimensions() const { return std::min(std::ssize(channels), kMostDimensions); }
};

Cast cast_of(const Meeting& meeting, const Mixtures& blocks, Index block, const Framing& framing,
             const Settings& settings);

/// The channel that each speaker is heard at while all work, as Separation::reason.
std::string references_in_words(const Meeting& meeting, const Settings& settings);

}  // namespace unweave
