#pragma once

#include <cstdint>
#include <vector>

#include "host/grouping/cues.hpp"

namespace unweave {

/// Clusters components by their cues. The result is sources × components, and each column adds up
/// to 1. Sources are ordered from the lowest register to the highest.
Matrix group_by_cues(const std::vector<Cues>& components, Index sources, std::uint64_t seed);

}  // namespace unweave
