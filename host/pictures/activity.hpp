// Who speaks when.
#pragma once

#include "host/pictures/chart.hpp"
#include "host/pictures/thumbnails.hpp"

namespace unweave {

/// How many of the stems, from the first on, an array method took for talkers. 0 for other methods.
int talkers_of(const Separation& separation);

/// For each talker and each column of the thumbnails: whether the stem is loud for itself, and
/// holds a fair part of the mixture.
std::vector<std::vector<bool>> find_activity(const Thumbnails& thumbnails, int talkers);

/// The same from the turns that were found, or else in that way. None from other methods.
std::vector<std::vector<bool>> activity_of(const Separation& separation,
                                           const Thumbnails& thumbnails);

/// A lane for each talker, from the top down.
void draw_activity(Canvas& canvas, Box box, const std::vector<std::vector<bool>>& activity,
                   double seconds);

}  // namespace unweave
