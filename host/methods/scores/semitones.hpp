// A recording and a score as spectrograms of semitones, and the features by which they are
// compared.
#pragma once

#include "host/methods/common/method.hpp"
#include "host/methods/rooms/agglomeration.hpp"

namespace unweave {

class Semitones {
 public:
  /// Reads all of a long recording. Throws InputError if its rate is too low.
  explicit Semitones(const FirstPass& pass);

  /// Frames × semitones, at its own tuning.
  const Table& heard() const { return heard_; }
  double frame_seconds() const { return frame_seconds_; }
  /// From −50 to 50, against 440 Hz.
  double cents() const { return cents_; }
  /// Those frames of a score, without its drums. Each lasts so many of the recording's.
  Table drawn(const MusicScore& score, IndexRange frames, Index pooled = 1) const;

 private:
  double frame_seconds_ = 0;
  double cents_ = 0;
  Table heard_;
  Table notes_;  ///< a row for each pitch
};

/// The sums of so many frames each.
Table pooled_frames(const Table& semitones, Index count);

// Features have a row for each frame, and their product is a similarity of about 1 at most. The
// last column of the first two stands for silence.

/// The peaks, in the twelve classes of pitch. Noise and applause count as silence.
Table chroma_of(const Table& semitones);
/// The peaks, in their own octaves.
Table peaks_of(const Table& semitones);
/// Those, and how far each has just risen.
Table peaks_and_onsets_of(const Table& semitones);

}  // namespace unweave
