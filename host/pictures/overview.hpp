#pragma once

#include "host/pictures/thumbnails.hpp"

namespace unweave {

/// A PNG of the mixture coloured by source, each stem, the costs and the angles. The audio of
/// `separation` is not read. `histogram` is that of Directions, or empty.
std::string draw_overview(const std::string& title, const Thumbnails& thumbnails,
                          const Separation& separation, const std::vector<double>& histogram);

}  // namespace unweave
