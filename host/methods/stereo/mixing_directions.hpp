// The directions that a clip is separated by, and the linear algebra of panning.
#pragma once

#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

constexpr Index kMostDirections = 16;

struct MixingDirections {
  std::vector<double> angles;  ///< from left to right
  /// The directions that have a stem, in order. Any other joins the nearest of them.
  std::vector<Index> kept = {};
  double diffuseness = 0;
  std::vector<std::string> warnings = {};
  std::vector<double> histogram = {};  ///< of the angles in the recording, for a picture

  Index size() const { return std::ssize(angles); }
};

/// Those of each clip.
using Pannings = std::vector<MixingDirections>;

/// The position in `angles` of the one that is nearest, also across the wrap.
Index nearest_angle(const std::vector<double>& angles, double angle);
Direction direction_at(double angle);
/// Those of all the clips, in a row.
std::vector<Direction> directions_of(const Pannings& pannings);

/// A stem for each of the first `stems` angles. All are wrapped to lie from kLowestAngle on.
MixingDirections mixing_directions_at(std::vector<double> angles, Index stems);

/// Row j of the pseudo-inverse Aᵀ(AAᵀ)⁻¹, for each direction.
std::vector<Direction> pseudo_inverse(const MixingDirections& panning);

/// gᵀx for each of a clip's rows g. It takes signals or spectra, two for each clip.
Batch project(Backend& backend, const Batch& pairs, const std::vector<Direction>& rows);
/// a · s: two items for each.
Batch pan(Backend& backend, const Batch& sources, const std::vector<Direction>& directions);

}  // namespace unweave
