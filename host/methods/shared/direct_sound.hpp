// Dereverberation by weighted prediction error (WPE).
#pragma once

#include "host/methods/shared/scene.hpp"

namespace unweave {

constexpr const char* kKeepsReverberation =
    "it has too few frames for its microphones, so it keeps its reverberation";

/// A filter with nearly as many unknowns as there are frames would predict the direct sound too.
/// 0 if not even one tap is safe.
Index affordable_taps(Index wanted, Index microphones, Index frames);

/// The mixtures less what their past predicts. Of the settings it reads the framing, `lags`,
/// `iterations` and `preset`. A clip that is too short to learn from gets a warning.
Batch direct_sound(const Mixtures& mixtures, std::vector<Survey>& surveys,
                   const Settings& settings);

Footprint direct_sound_footprint(AudioShape shape, const Settings& settings);

}  // namespace unweave
