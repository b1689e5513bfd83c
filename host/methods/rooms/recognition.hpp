// Tells microphones in a room from the channels of a mix.
#pragma once

#include "host/methods/rooms/by_array.hpp"

namespace unweave {

inline bool may_be_a_room(AudioShape shape) {
  return shape.channels >= 2 && shape.channels <= kMostMicrophones;
}

/// For each recording, why it is taken for a room, or nothing. Stereo that shows `sources` dry
/// directions needs clearer evidence.
Names signs_of_rooms(const FirstPass& pass, const ChannelAnalyses& analyses, Index sources);

/// Whether a recording's levels swing against each other, though it is not panned.
bool may_be_close_microphones(const std::vector<ChannelAnalysis>& blocks, Index channels);

}  // namespace unweave
