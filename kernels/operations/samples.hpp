// What the host needs to know of samples that never come to it.
#pragma once

#include "kernels/operations/device_views.hpp"

namespace unweave {

/// Of the steps x[t] − x[t − 1] of one channel, over up to kFrames values of t.
struct StepSummary {
  static constexpr Index kFrames = 256;
  static constexpr float kNearPeak = 0.999F;

  double squares = 0;
  float peak = 0;        ///< the largest |x[t]|
  int flat_at_peak = 0;  ///< the steps of 0 at which |x[t]| ≥ kNearPeak · peak
};

/// The steps between a clip's samples. Steps ignore an offset, and favour the high frequencies, at
/// which close microphones differ.
struct Steps {
  static constexpr Index kMostInProducts = 1 << 14;
  /// The products take t = 1, 1 + this, 1 + 2 · this, ...
  static constexpr Index spacing(Index frames) { return ceil_div(frames, kMostInProducts) | 1; }
  static constexpr Index segments_in(Index frames) {
    return ceil_div(frames - 1, StepSummary::kFrames);
  }
  /// The values of t in one of them.
  static constexpr IndexRange segment(Index number, Index frames) {
    return IndexRange{1 + number * StepSummary::kFrames, StepSummary::kFrames}.within({0, frames});
  }

  Index frames = 0;
  std::vector<std::vector<double>> products;  ///< Σ_t step_m · step_j for j ≤ m, and else 0
  std::vector<std::vector<StepSummary>> summaries;  ///< channels × segments
};

class SampleOperations {
 public:
  virtual std::vector<Moments> moments(const std::vector<DeviceView>& items) = 0;
  /// Of each run of `channels` signals.
  virtual std::vector<Steps> measure_steps(const Batch& signals, Index channels) = 0;

 protected:
  ~SampleOperations() = default;
};

}  // namespace unweave
