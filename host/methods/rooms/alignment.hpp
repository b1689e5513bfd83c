// Each bin finds its classes in an order of its own. A talker is active in many bins at once, so
// the courses of the masks over time show which belong together.
#pragma once

#include "kernels/backend.hpp"

namespace unweave {

/// Nearly the mean over all bins, each of which counts alike: classes × frames. `orders` are those
/// of Backend::pool_classes.
Batch mean_over_bins(Backend& backend, const Batch& by_bin, Index classes,
                     const Batch& orders = {});

/// Standardised masks.
struct Profiles {
  Batch rows;
  Index classes = 0;
  Index speech_bins = 0;  ///< the lowest ones, where talkers have most of their sound
};

/// Orders that suit all bins at once, whatever theirs are now.
Batch orders_from_scratch(Backend& backend, const Profiles& profiles);

/// Better ones, by each bin's neighbours.
Batch refined_orders(Backend& backend, const Profiles& profiles, Batch orders);

}  // namespace unweave
