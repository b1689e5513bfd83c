// Keeps each talker of a long recording in one stem. A few seconds in which they all speak are put
// in front of every block. So a block hears even those who are silent in it, and its stems can be
// told apart by what they make of those seconds.
#pragma once

#include "host/methods/shared/scene.hpp"

namespace unweave {

class Anchor {
 public:
  /// `surveys` are those of the preview's blocks, and the settings say how many talkers there are.
  Anchor(const Preview& preview, const std::vector<Survey>& surveys, Settings settings,
         Separator separator);

  static Index most_frames(Index talkers, int sample_rate);
  Index frames() const { return audio_.frames(); }
  Estimates separate(const Mixtures& blocks) const;

 private:
  /// The stems of the talkers during the anchor, at its reference channel: talkers × frames.
  Batch heads(Backend& backend, const Estimate& estimate) const;

  Settings settings_;
  Separator separator_;
  Audio audio_;
  Index reference_ = 0;
  Matrix talkers_;  ///< the heads of the anchor alone, which set the order
};

}  // namespace unweave
