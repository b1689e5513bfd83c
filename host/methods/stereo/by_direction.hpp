// Methods that separate panned stereo by the directions of its sources.
#pragma once

#include "host/methods/common/masking.hpp"
#include "host/methods/stereo/estimate.hpp"
#include "host/methods/stereo/mixing_directions.hpp"

namespace unweave {

/// Of each stereo recording.
std::vector<DirectionEstimate> estimate_directions(const FirstPass& pass);

/// Gives the two signals of each direction of each clip. The clips have equally many directions.
using ImageEstimator = std::function<Batch(const Mixtures&, const Pannings&)>;

/// Runs `estimator` on blocks of about eight seconds, and cross-fades them. A model or an unmixing
/// matrix fits that long, and the directions keep each source in its stem.
ImageEstimator in_blocks(const ImageEstimator& estimator);

/// From the hops in a window, if `--hop` has changed those, and from the number of directions.
using FloatsPerFrame = std::function<double(std::optional<double>, double)>;
/// That of masks on a spectrum with so many hops in a window by default.
FloatsPerFrame floats_of_masks(double usual_hops = 4, double redundancy = 1);

/// Magnitudes where the paper's settings are asked for, unless they hide one of the directions.
Evidence take_evidence(Resolver& settings);

class ByDirection {
 public:
  /// It takes `sources` and `angles`. With `has_remainder`, what the images leave of the mixture is
  /// a stem, and is otherwise shared out.
  ByDirection(Resolver& settings, ImageEstimator images, FloatsPerFrame floats,
              FramingChoice framing = {}, bool has_remainder = false);

  /// The least, where they are to be counted.
  Index sources() const { return load_.stems; }
  /// The given angles, or those that were found. Throws InputError if there are too few.
  MixingDirections choose_directions(const DirectionEstimate& estimate) const;
  /// The same for each recording. Throws InputError unless they have two channels.
  Pannings find_pannings(const FirstPass& pass) const;
  /// With one of `pannings` for each recording.
  Plan plan(const FirstPass& pass, const Pannings& pannings) const;
  Planner planner(std::string calibration = "panned") const;

 private:
  Estimates separate(const Mixtures& mixtures, const Pannings& pannings) const;
  /// `directions` is 0 until they are known.
  Footprint footprint(AudioShape shape, Index directions) const;

  ImageEstimator images_;
  FloatsPerFrame floats_;
  bool has_remainder_;
  std::vector<double> angles_;
  bool counts_;
  std::string flag_;  ///< that asked for it
  MaskingLoad load_;
};

/// The method "spatial", which `auto` may choose.
ByDirection take_spatial(Resolver& settings);

}  // namespace unweave
