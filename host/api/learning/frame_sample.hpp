#pragma once

#include <cstdint>
#include <map>

#include "kernels/batch.hpp"

namespace unweave {

/// A uniform sample of the excerpts of a stream of any length, with a bounded number of frames.
/// Each excerpt draws a random priority, and those with the lowest are kept.
class FrameSample {
 public:
  explicit FrameSample(Index most_frames) : most_frames_(most_frames) {}

  /// False if an excerpt would be dropped at once, so that it need not be analysed.
  bool wants(std::uint64_t priority) const { return priority < threshold_; }
  void add(std::uint64_t priority, Matrix magnitudes);
  void merge(FrameSample&& other);
  /// An empty sample that wants no more than this one does.
  FrameSample empty_copy() const;

  /// The frames of all the excerpts, scaled to a peak of 1. Empty if they are silent.
  Matrix frames() const;

 private:
  Index most_frames_;
  Index frames_ = 0;
  std::uint64_t threshold_ = UINT64_MAX;
  std::multimap<std::uint64_t, Matrix> excerpts_;
};

}  // namespace unweave
