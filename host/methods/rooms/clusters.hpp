// Blind spatial clustering, by a mixture of complex angular central Gaussians.
#pragma once

#include <cstdint>

#include "kernels/backend.hpp"

namespace unweave {

struct ClusterPlan {
  Index classes = 2;
  Index dimensions = 2;  ///< the principal components that it looks at
  Index iterations = 30;
  double bin_hz = 1;
  bool starts_in_order = false;
};

/// Masks by bin that differ from frame to frame, but not between the bins, so that many bins find
/// their classes in one order.
Batch random_masks(Backend& backend, const Whitened& array, Index classes, std::uint64_t seed);

/// From masks by bin to better ones, with each class in the same place in every bin. In the first
/// half of the iterations each bin is on its own. In the second, the bins of a band share the
/// classes' weights in each frame.
Batch find_clusters(Backend& backend, const Whitened& array, Batch start, ClusterPlan plan);

}  // namespace unweave
