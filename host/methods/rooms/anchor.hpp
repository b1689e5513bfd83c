// Keeps each talker of a long recording in one stem. A few seconds in which they all speak are put
// in front of every block. So a block hears even those who are silent in it, and its stems can be
// told apart by what they make of those seconds.
#pragma once

#include "host/methods/rooms/seats.hpp"

namespace unweave {

class Anchor {
 public:
  /// `analyses` are those of the sampled blocks, and `separator` gives a stem for each talker.
  Anchor(const FirstPass& pass, const std::vector<ChannelAnalysis>& analyses,
         const Seating& seating, Index talkers, Separator separator);

  static Index most_frames(Index talkers, int sample_rate);
  Index frames() const { return frames_; }
  Estimates separate(const Mixtures& blocks) const;

 private:
  /// Signals that outlast a batch. Those of a recording on the host go there too, so that any back
  /// end can work on its blocks. Others stay where they are.
  class Kept {
   public:
    Kept() = default;
    Kept(const Mixtures& blocks, const Batch& batch);
    Batch on(Backend& backend) const;

   private:
    Batch batch_;
    std::vector<Matrix> matrices_;
  };

  /// Separates the excerpts alone. They were divided by the level of that peak.
  void separate_excerpts(const Mixtures& blocks, const Batch& excerpts, float peak_of_blocks);
  /// The stems of the talkers during the anchor, at its reference channel: talkers × frames.
  Batch heads(Backend& backend, const Estimate& estimate) const;

  Index count_;  ///< of talkers
  Separator separator_;
  Index channels_;
  Index frames_ = 0;
  Index reference_ = 0;
  float peak_ = 0;
  Kept signals_;  ///< divided by the level of that peak
  Kept talkers_;  ///< the heads of the anchor alone, which set the order
};

}  // namespace unweave
