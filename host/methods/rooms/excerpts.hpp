// A few seconds of a long recording in which all its talkers speak, as one clip.
#pragma once

#include "host/methods/rooms/seats.hpp"

namespace unweave {

/// One clip's signals, which were divided by the level of a peak.
struct Piece {
  Batch signals;
  float peak;
};

Piece piece_of(const Mixtures& blocks, Index block);
/// What takes signals from the level of one peak to that of another.
float gain_between(float from, float to);
/// One after another, at the level of the highest peak.
Piece end_to_end(Backend& backend, const std::vector<Piece>& pieces);

struct Excerpts {
  std::vector<Moment> starts;
  double seconds;  ///< of each

  /// So many for each talker: the most typical windows of their seat, or else the times with the
  /// most onsets from their direction, or else even steps through the blocks.
  static Excerpts of_talkers(const std::vector<ChannelAnalysis>& analyses, const Seating& seating,
                             Index talkers, Index each, double seconds);
  /// At even steps through the windows of the seats, or else through the blocks that sound.
  static Excerpts spread(const std::vector<ChannelAnalysis>& analyses, const Seating& seating,
                         Index count, double seconds);

  /// Hands them to `take`, end to end, with the last batch of the sampled blocks.
  void gather(BlockSample& sample,
              const std::function<void(const Mixtures&, const Piece&)>& take) const;
};

}  // namespace unweave
