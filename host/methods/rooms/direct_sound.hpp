// Dereverberation by weighted prediction error (WPE): Nakatani et al., 2010.
#pragma once

#include "host/methods/rooms/scene.hpp"

namespace unweave {

constexpr const char* kKeepsReverberation =
    "it has too few frames for its microphones, so it keeps its reverberation";

/// A filter with nearly as many unknowns as there are frames would predict the direct sound too.
/// 0 if not even one tap is safe.
Index affordable_taps(Index wanted, Index microphones, Index frames);

struct WpeConfig {
  FramingChoice framing = {0.048, 3};
  std::optional<Index> taps = {};  ///< if they are fixed; otherwise they follow from the next three
  Index unknowns = 40;             ///< so fewer microphones get the longer look back that they need
  Index least_taps = 3;
  Index most_taps = 30;
  Prediction prediction = {};
};

/// The mixtures less what their past predicts. A clip that is too short to learn from gets a
/// warning.
Batch direct_sound(const Mixtures& mixtures, std::vector<ChannelAnalysis>& analyses,
                   const WpeConfig& config = {});

}  // namespace unweave
