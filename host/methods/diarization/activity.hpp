// From a share of each step to turns.
#pragma once

#include "host/methods/rooms/agglomeration.hpp"

namespace unweave {

/// A turn holds a step with at least this share of the new sound.
constexpr float kClearShare = 0.3F;

/// The runs of steps above `least` that reach `peak`. Pauses of up to 0.9 s are closed, and then
/// runs of fewer steps than `shortest` are dropped.
std::vector<IndexRange> runs_above(const Column& values, float least, float peak, Index shortest);

/// In steps.
std::vector<IndexRange> turns_in(const Column& shares);

/// The mean over so many steps on either side, with zeros beyond the ends.
Column running_mean(const Column& values, Index radius);

}  // namespace unweave
