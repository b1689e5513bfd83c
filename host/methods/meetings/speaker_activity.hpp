#pragma once

#include "host/methods/meetings/meeting.hpp"

namespace unweave {

/// Who speaks when in one block, by the frames of its spectrum.
class SpeakerActivity {
 public:
  SpeakerActivity(const Meeting& meeting, Block place, const Framing& framing);

  std::vector<Index> speakers;  ///< of each class but the last, which is the noise
  Index sources = 0;            ///< the first so many are written

  Index classes() const { return std::ssize(speakers) + 1; }

  /// Classes × frames: 1 in a turn, and so much in its margins. The noise is always there.
  Matrix activity(float in_margins) const;
  /// Sources × frames: `least` in a turn. In its margins the mask alone decides.
  Matrix floors(float least) const;
  /// One for each run of a source's turns. `references` has each one's channel.
  std::vector<Beam> beams(const std::vector<Index>& references) const;

 private:
  /// The frames of the spectrum that are nearest to those of the audio.
  IndexRange around(IndexRange samples, Index pad) const;
  void add(const Speech& turn, std::vector<Speech>& turns);
  void mark(Matrix& rows, const std::vector<Speech>& turns, Index pad, float value) const;

  float of_noise_;
  Block place_;
  Index hop_;
  Index frames_;
  // How far past a turn its frames go, and those of its margins.
  Index edge_;
  Index margin_;
  // With their classes for speakers.
  std::vector<Speech> turns_;
  std::vector<Speech> written_;
};

}  // namespace unweave
