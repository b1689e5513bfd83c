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
  Index common_frames = 0;     ///< up to where no channel has ended early
};

/// From a sample of the recording, of a few minutes at most.
Ranking rank_microphones(const AudioSource& audio, const std::vector<Speech>& speech,
                         Index speakers);

}  // namespace unweave
