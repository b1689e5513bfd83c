// The first and the last steps that the stereo methods share.
#pragma once

#include <functional>

#include "host/directions/panorama.hpp"

namespace unweave {

/// Gives the two signals of each direction of each clip. The clips have equally many directions.
using Imager = std::function<Batch(const Mixtures&, const std::vector<Panorama>&)>;

/// Shares out what the images leave of the mixture, or makes it a stem, as the settings ask.
std::vector<Estimate> separate_by_direction(const Mixtures& mixtures, const Settings& settings,
                                            const std::vector<Panorama>& panoramas,
                                            const Imager& imager);

/// Runs `imager` on blocks of about eight seconds, and cross-fades them. A model or an unmixing
/// matrix fits that long, and the directions keep each source in its stem.
Imager in_blocks(const Imager& imager);

std::vector<Estimate> separate_spatially(const Mixtures& mixtures, const Settings& settings,
                                         const std::vector<Panorama>& panoramas);

}  // namespace unweave
