#pragma once

#include "host/core/batch_limit.hpp"
#include "host/io/audio/shape.hpp"

namespace unweave {

struct LongRecording {
  AudioShape shape;
  std::function<Audio(IndexRange)> read;
  /// Told the footprint of a block before any is separated, and the most that it may yet grow to.
  /// It may refuse by throwing.
  std::function<void(Index, Index)> admit = [](Index, Index) {};
};

struct LongSeparation {
  Separation separation;               ///< its stems have names, but no samples
  std::vector<double> histogram = {};  ///< as in Directions, if they were surveyed
};

/// First finds the directions, or where the sources lie among the features, on a bounded sample
/// spread over the recording. Then separates overlapping blocks with those fixed, and cross-fades
/// them. `take` gets the stems piece by piece, in order.
LongSeparation separate_in_blocks(Engine::State& state, const LongRecording& recording,
                                  const Settings& settings, BatchLimit& limit,
                                  const std::function<void(std::vector<Stem>)>& take);

}  // namespace unweave
