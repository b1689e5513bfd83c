#pragma once

#include <optional>

#include "host/analysis/directions/estimate.hpp"
#include "host/analysis/grouping/memberships.hpp"

namespace unweave {

/// What the blocks of a long recording share, so that each source keeps its stem. Every block fits
/// a model of its own; only the choice of what belongs to which stem is made once for all.
struct Guide {
  std::optional<DirectionEstimate> estimate;

  /// While this is set, methods run on a sample of the blocks, and add to the two fields below.
  bool listening = false;
  std::vector<std::vector<Features>> heard;  ///< block by block
  std::vector<double> level_ratios;          ///< Morita and Nanri's histogram

  std::optional<Grouping> grouping;  ///< learned from what was heard
};

}  // namespace unweave
