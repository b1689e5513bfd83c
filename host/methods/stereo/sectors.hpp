// Binary masks by angle.
#pragma once

#include "host/methods/stereo/mixing_directions.hpp"

namespace unweave {

/// A rising function of the angle that distances are measured in, and its inverse.
struct Ruler {
  double (*position)(double angle);
  double (*angle)(double position);
};

Ruler degree_ruler();
/// Morita and Nanri's h: right / left up to the middle, and 2 − left / right from there. It goes
/// on by 2 for each 90 degrees.
Ruler level_ratio_ruler();

/// For each direction of each clip, the angles that are nearest to it, and within `radius`.
std::vector<Sector> nearest_sectors(const Pannings& pannings, Ruler ruler,
                                    double radius = kAnglePeriod);

/// The masks of each clip's sectors, for coefficients with two items for each clip.
Batch masks_by_angle(Backend& backend, const Batch& pairs, const std::vector<Sector>& sectors,
                     Evidence evidence);

}  // namespace unweave
