#include "host/transforms/bands.hpp"

#include <algorithm>
#include <cmath>

namespace unweave {

Bands pooled_bands(const Framing& framing, int sample_rate) {
  constexpr double kPoolAboveHz = 8000;
  const double growth = std::exp2(1.0 / 48) - 1;
  const double bin_hz = sample_rate / static_cast<double>(framing.size());
  Bands bands;
  for (Index first = 0; first < framing.bins();) {
    const auto position = static_cast<double>(first);
    const Index wanted = position * bin_hz > kPoolAboveHz ? std::llround(position * growth) : 1;
    const Index width = std::clamp<Index>(wanted, 1, framing.bins() - first);
    // 1/√width keeps the energy of a flat band, which is what weighs a component's cues.
    const auto weight = static_cast<float>(1 / std::sqrt(width));
    bands.from_bins.add_output(first, std::vector<float>(width, weight));
    for (Index i = 0; i < width; ++i) bands.to_bins.add_output(bands.size(), {1});
    bands.centres.push_back((position + static_cast<double>(width - 1) / 2) * bin_hz);
    first += width;
  }
  if (bands.size() == framing.bins()) bands.from_bins = bands.to_bins = {};
  return bands;
}

Batch remap(Backend& backend, const Batch& spectrograms, const BinMap& map) {
  return map.outputs() == 0 ? spectrograms : backend.map_bins(spectrograms, map);
}

}  // namespace unweave
