// Methods that separate panned stereo by the directions of its sources.
#pragma once

#include "host/analysis/directions/estimate.hpp"
#include "host/analysis/directions/mixing_directions.hpp"
#include "host/methods/shared/method.hpp"

namespace unweave {

/// Of each stereo clip.
std::vector<DirectionEstimate> estimate_directions(const Mixtures& mixtures);
/// Of a whole stereo recording.
DirectionEstimate estimate_directions(const Preview& preview);

/// The angles of the settings, or those that were found. Throws InputError if there are too few.
MixingDirections choose_directions(const DirectionEstimate& found, const Settings& settings);

// The same from the audio. They throw InputError unless it has two channels.

Pannings find_pannings(const Mixtures& mixtures, const Settings& settings);
MixingDirections find_panning(const Preview& preview, const Settings& settings);

/// Gives the two signals of each direction of each clip. The clips have equally many directions.
using ImageEstimator = std::function<Batch(const Mixtures&, const Pannings&, const Settings&)>;

/// Runs `estimator` on blocks of about eight seconds, and cross-fades them. A model or an unmixing
/// matrix fits that long, and the directions keep each source in its stem.
ImageEstimator in_blocks(const ImageEstimator& estimator);

/// ByDirection::floats_per_frame of masks on a spectrum with so many hops in a window by default.
double floats_of_masks(const Footprint& masking, const Settings& settings, double directions,
                       Index hops_per_window = 4);

struct ByDirection {
  ImageEstimator images;
  /// From masking_footprint, and the number of directions.
  std::function<double(const Footprint&, const Settings&, double)> floats_per_frame;

  /// Shares out what the images leave of the mixture, or makes it a stem, as the settings ask.
  Estimates separate(const Mixtures& mixtures, const Pannings& pannings,
                     const Settings& settings) const;
  /// The same for the blocks of a recording.
  Separator separator(const MixingDirections& panning) const;
  /// `directions` is 0 until they are known.
  Footprint footprint(AudioShape shape, const Settings& settings, Index directions = 0) const;
  Method complete(Method method) const;
};

}  // namespace unweave
