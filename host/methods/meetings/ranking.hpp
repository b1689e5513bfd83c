// Which microphones hear a meeting best, and each of its speakers.
#pragma once

#include "host/io/audio/audio_source.hpp"

namespace unweave {

/// A turn, in frames.
struct Speech {
  Index speaker = 0;
  IndexRange frames;
};

struct Ranking {
  /// By their SNR, the best first. Those that are dead, or hear no speech, are left out.
  std::vector<Index> usable;
  std::vector<Index> dead;
  std::vector<Index> only_noise;
  /// For each speaker and channel: whether it hears them whenever another does.
  std::vector<std::vector<bool>> hears;
  /// For each speaker: the usable channels by how far that voice stands out from all else. Those
  /// that miss some of it, or end early, come last.
  std::vector<std::vector<Index>> of_speakers;
  std::vector<double> powers;  ///< of each channel
  double snr = 1;              ///< the best channel's mean power over its floor
  /// For each channel, the frames that it has recorded: all, unless it began late or ended early.
  std::vector<IndexRange> spans;

  /// The frames that all those have recorded. There must be some.
  IndexRange shared_by(const std::vector<Index>& channels) const;
};

/// A part of a recording, and the usable channels that have recorded all of it, the best first.
struct Coverage {
  IndexRange frames;
  std::vector<Index> channels;
};

/// The whole recording in such parts, which begin at multiples of `grid`. A channel counts only
/// where it has also recorded the `lead` frames before.
std::vector<Coverage> coverages(const Ranking& ranking, Index frames, Index grid, Index lead = 0);

/// From a sample of the recording, of a few minutes at most.
Ranking rank_microphones(const AudioSource& audio, const std::vector<Speech>& speech,
                         Index speakers);

}  // namespace unweave
