// The stretches of a clip in which nobody speaks, such as the music before a talk. The masks alone
// would keep whatever is most like a voice there.
#pragma once

#include "host/methods/speech/bin_features.hpp"

namespace unweave {

/// A clip is judged at every second, by windows of so many seconds around there.
constexpr std::array<Index, 2> kVoicelessWindows = {2, 8};

/// 1 × frames for each clip, from 0 to 1.
struct Voiceless {
  Batch within;  ///< such a stretch
  Batch around;  ///< within one, or at its edge, where its sound goes on until the first word
  /// For each of the windows, what that rests on: a row of clip features for each second.
  std::vector<Batch> features;
};

/// From the energies of the frames, and the features of the whole clips.
Voiceless find_voiceless(Backend& backend, const VoiceEnergies& energies, const PitchTracks& pitch,
                         const Batch& clip_features, double frame_seconds);

}  // namespace unweave
