// From turns in seconds to what is separated, and in which blocks.
#pragma once

#include <cmath>

#include "host/methods/common/method.hpp"
#include "host/methods/meetings/ranking.hpp"

namespace unweave {

/// In seconds.
struct TurnLimits {
  double shortest = 0;
  std::optional<double> longest = {};
};

/// The settings of `gss`. Times are in seconds.
struct MeetingConfig {
  FramingChoice framing;
  Index iterations;
  bool dereverberates;
  std::optional<Index> taps;
  double block;  ///< --stretch
  double context;
  double margin;
  TurnLimits turn_limits;
  Index most_channels;
  double post_filter_db;

  Index margin_frames(int sample_rate) const { return std::llround(margin * sample_rate); }
};

/// In natural order.
Names speakers_of(const std::vector<Turn>& turns);

/// What is written of a turn: its part within the recording, in pieces that are not too long.
/// Nothing if that is too short.
std::vector<Turn> pieces_of(Turn turn, AudioShape shape, TurnLimits limits);

IndexRange frames_of(const Turn& turn, AudioShape shape);

/// All that is known of a meeting before it is separated. Throws InputError for unusable turns.
struct Meeting {
  Meeting(const Recording& recording, const MeetingConfig& own_config);

  /// With no model where nothing is to be written.
  Layout layout() const;

  /// The same as `ranking`, of one block alone: a microphone may fail at any time.
  Ranking ranking_within(const Audio& audio, IndexRange place) const;

  MeetingConfig config;
  AudioShape shape;
  Names speakers;
  std::vector<Speech> turns;
  std::vector<Speech> written;  ///< their pieces, in order
  Ranking ranking;
  Names warnings;
};

}  // namespace unweave
