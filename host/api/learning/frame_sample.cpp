#include "host/api/learning/frame_sample.hpp"

#include <algorithm>
#include <utility>

namespace unweave {

void FrameSample::add(std::uint64_t priority, Matrix magnitudes) {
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

void FrameSample::merge(FrameSample&& other) {
  for (auto& [priority, magnitudes] : other.excerpts_) add(priority, std::move(magnitudes));
}

FrameSample FrameSample::empty_copy() const {
  FrameSample copy(most_frames_);
  copy.threshold_ = threshold_;
  return copy;
}

Matrix FrameSample::frames() const {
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

}  // namespace unweave
