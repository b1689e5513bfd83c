// From turns in seconds to what is separated, and in which stretches.
#pragma once

#include "host/analysis/arrays/ranking.hpp"
#include "host/methods/shared/method.hpp"

namespace unweave {

/// In natural order.
Names speakers_of(const std::vector<Turn>& turns);

/// What is written of a turn: its part within the recording, cut by `max_turn`. Nothing if that is
/// shorter than `min_turn`, or has no frames.
std::vector<Turn> pieces_of(Turn turn, AudioShape shape, const Settings& settings);

IndexRange frames_of(const Turn& turn, AudioShape shape);

/// All that is known of a meeting before it is separated. Throws InputError for unusable turns.
struct Meeting {
  Meeting(const Preview& preview, const Settings& settings);

  /// With no model where nothing is to be written. `reach` is how far a turn sounds past its edges.
  Layout layout(const Settings& settings, Index reach) const;

  /// The same as `ranking`, of one stretch alone: a microphone may fail at any time.
  Ranking ranking_within(const Audio& audio, IndexRange place) const;

  AudioShape shape;
  Names speakers;
  std::vector<Speech> heard;    ///< every turn
  std::vector<Speech> written;  ///< their pieces, in order
  Ranking ranking;
  Names warnings;
};

}  // namespace unweave
