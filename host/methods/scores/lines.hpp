// An ensemble without a score: a stem for each line of one note at a time, from the lowest up.
#pragma once

#include "host/methods/scores/parts.hpp"

namespace unweave {

constexpr Index kMostLines = 8;

Planner lines_planner(Resolver& settings);

/// For each recording, whether it is mostly so many held notes at once.
std::vector<bool> are_in_lines(const FirstPass& pass, Index lines);

}  // namespace unweave
