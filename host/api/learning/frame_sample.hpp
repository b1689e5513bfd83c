#pragma once

#include <algorithm>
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

  void add(std::uint64_t priority, Matrix magnitudes) {
    if (!wants(priority)) return;
    frames_ += magnitudes.rows;
    excerpts_.emplace(priority, std::move(magnitudes));
    while (frames_ > most_frames_ && excerpts_.size() > 1) {
      const auto last = std::prev(excerpts_.end());
      threshold_ = last->first;
      frames_ -= last->second.rows;
      excerpts_.erase(last);
    }
  }

  void merge(FrameSample&& other) {
    for (auto& [priority, magnitudes] : other.excerpts_) add(priority, std::move(magnitudes));
  }

  /// An empty sample that wants no more than this one does.
  FrameSample empty_copy() const {
    FrameSample copy(most_frames_);
    copy.threshold_ = threshold_;
    return copy;
  }

  /// The frames of all the excerpts, scaled to a peak of 1. Empty if they are silent.
  Matrix frames() const {
    Matrix all;
    for (const auto& [priority, excerpt] : excerpts_) {
      all.rows += excerpt.rows;
      all.cols = excerpt.cols;
      all.values.insert(all.values.end(), excerpt.values.begin(), excerpt.values.end());
    }
    const float peak =
        all.values.empty() ? 0 : *std::max_element(all.values.begin(), all.values.end());
    if (peak == 0) return {};
    for (float& value : all.values) value /= peak;
    return all;
  }

 private:
  Index most_frames_;
  Index frames_ = 0;
  std::uint64_t threshold_ = UINT64_MAX;
  std::multimap<std::uint64_t, Matrix> excerpts_;
};

}  // namespace unweave
