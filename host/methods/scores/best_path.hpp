// Viterbi's search through the frames of a score, in memory that does not grow with the recording.
#pragma once

#include <array>

#include "host/methods/rooms/agglomeration.hpp"

namespace unweave {

struct PathRule {
  /// Of going on by 0, 1, 2 or 3 states from one frame to the next, after `drift`.
  std::array<float, 4> step_costs;
  /// By so many states the table moves on with each frame, as a band around a diagonal does.
  Index drift = 0;
  /// Of going from any state to any other. If it is finite, the last state stands for no music, and
  /// costs half of it to enter and to leave.
  float jump_cost = HUGE_VALF;
  Index frames_at_once = 64;
};

struct Path {
  std::vector<Index> states;  ///< of each frame
  double total = 0;           ///< of its similarities, less its costs
};

/// It may begin and end anywhere. similarities(frames) gives those frames × states, in their order.
Path best_path(Index frames, const PathRule& rule,
               const std::function<Table(IndexRange)>& similarities);

}  // namespace unweave
