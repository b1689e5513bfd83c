// First estimates are the priors of spatial clustering, whose masks then make a multichannel Wiener
// filter or a beamformer.
#pragma once

#include "host/methods/rooms/scene.hpp"

namespace unweave {

struct GuidedFilter {
  Index iterations = 4;
  bool is_beamformer = false;
  double post_filter_db = 0;
  // The principal components beyond one for each class: of the filter, and of the clusters.
  Index spare_dimensions = 2;
  Index spare_in_clusters = 0;
};

/// `levels` has a batch for each source: its magnitudes in each block, as the root mean square over
/// the channels. So many of the microphones are `working`.
Images guided_images(std::vector<Batch> levels, const Mixtures& blocks, Index working,
                     const Framing& framing, const GuidedFilter& config);

}  // namespace unweave
