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

/// A lane for each talker, from the top down.
void draw_activity(Canvas& canvas, Box box, const Thumbnails& thumbnails, int talkers);

}  // namespace unweave
