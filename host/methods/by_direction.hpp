// The first and the last steps that the stereo methods share.
#pragma once

#include <functional>

#include "host/analysis/directions/estimate.hpp"
#include "host/analysis/directions/mixing_directions.hpp"
#include "host/methods/method.hpp"

namespace unweave {

/// Of the STFT in Morita and Nanri's methods, which their footprint follows.
constexpr Index kMoritaHopsPerWindow = 8;

/// Each stereo clip's own, or the guide's for all.
std::vector<DirectionEstimate> survey_directions(const Mixtures& mixtures);
/// The angles of the settings, or those of the survey. Throws InputError if there are too few.
MixingDirections choose_panorama(const DirectionEstimate& estimate, const Settings& settings);
/// The same for each clip. Throws InputError unless they have two channels.
std::vector<MixingDirections> find_panoramas(const Mixtures& mixtures, const Settings& settings);

/// Gives the two signals of each direction of each clip. The clips have equally many directions.
using ImageEstimator = std::function<Batch(const Mixtures&, const std::vector<MixingDirections>&)>;

/// Shares out what the images leave of the mixture, or makes it a stem, as the settings ask.
std::vector<Estimate> separate_by_direction(const Mixtures& mixtures, const Settings& settings,
                                            const std::vector<MixingDirections>& mixings,
                                            const ImageEstimator& estimator);

/// Runs `estimator` on blocks of about eight seconds, and cross-fades them. A model or an unmixing
/// matrix fits that long, and the directions keep each source in its stem.
ImageEstimator in_blocks(const ImageEstimator& estimator);

std::vector<Estimate> separate_spatially(const Mixtures& mixtures, const Settings& settings,
                                         const std::vector<MixingDirections>& mixings);

}  // namespace unweave
