// What a voice sounds like, wherever it is: its pitches, and the envelope of its vowels.
#pragma once

#include "host/methods/rooms/agglomeration.hpp"
#include "kernels/backend.hpp"

namespace unweave {

/// Sums over frames, so two add up.
struct Voiceprint {
  static constexpr Index kBands = 20;

  float frames = 0;
  float voiced_frames = 0;
  float level_db = 0;
  float flux_db = 0;  ///< how far the level has moved within a syllable
  // These weigh each frame by how clear its pitch is.
  Column pitches = {};
  Column envelope_db = Column::Zero(kBands);

  void add(const Voiceprint& other);
  float mean(float sum) const { return sum / std::max(frames, 1.0F); }
};

struct VoiceDistance {
  float pitch;        ///< Hellinger's, between the two histograms: from 0 to 1
  float envelope_db;  ///< the RMS over the bands, apart from the level
};

VoiceDistance distance_between(const Voiceprint& a, const Voiceprint& b);

class VoiceFrames {
 public:
  VoiceFrames() = default;
  /// From one item of frames × bins, which are so far apart.
  VoiceFrames(Backend& backend, const Batch& powers, double bin_hz);

  /// Of those of the equal steps that the frames make up for which `steps` is not 0.
  Voiceprint voiceprint_of(const Column& steps) const;

 private:
  Index pitch_count_ = 0;
  std::vector<Index> pitches_;
  Column saliences_;
  Column levels_db_;
  Table bands_db_;
};

}  // namespace unweave
