// From the reference's time to a recorder's own.
#pragma once

#include <span>

#include "kernels/batch.hpp"

namespace unweave {

class TimeWarp {
 public:
  /// The lag, as in Lag, at a frame of the reference.
  struct Knot {
    Index frame;
    double lag;
    double drift;
    bool follows_jump;  ///< samples were lost or repeated since the knot before
  };

  /// At least one, in order.
  explicit TimeWarp(std::vector<Knot> knots) : knots_(std::move(knots)) {}

  double lag_at(Index frame) const;
  double mean_drift() const;
  /// In frames: what each adds to the lag, and what all take from it.
  std::vector<double> jumps() const;
  double dropped() const;

  /// The recorder's frames that those of the reference are made from.
  IndexRange source_of(IndexRange frames) const;
  /// From a channel's samples in that source. It is silent outside the `recorded` frames.
  std::vector<float> resampled(IndexRange frames, IndexRange source, std::span<const float> samples,
                               Index recorded) const;

 private:
  std::vector<Knot> knots_;
};

}  // namespace unweave
