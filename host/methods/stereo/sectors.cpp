#include "host/methods/stereo/sectors.hpp"

#include <algorithm>
#include <cmath>

namespace unweave {

Ruler degree_ruler() {
  const auto same = [](double value) { return value; };
  return {same, same};
}

Ruler level_ratio_ruler() {
  return {[](double angle) {
            const double sides = std::round(angle / 90);
            return 2 * sides + std::tan((angle - 90 * sides) * kDegree);
          },
          [](double h) {
            const double sides = std::round(h / 2);
            return 90 * sides + std::atan(h - 2 * sides) / kDegree;
          }};
}

std::vector<Sector> nearest_sectors(const Pannings& pannings, Ruler ruler, double radius) {
  std::vector<Sector> sectors;
  for (const MixingDirections& panning : pannings) {
    const std::vector<double>& angles = panning.angles;
    for (Index j = 0; j < panning.size(); ++j) {
      const double own = ruler.position(angles[j]);
      const double before = ruler.position(j > 0 ? angles[j - 1] : angles.back() - kAnglePeriod);
      const double after =
          ruler.position(j + 1 < panning.size() ? angles[j + 1] : angles.front() + kAnglePeriod);
      const double low = ruler.angle(std::max((before + own) / 2, own - radius));
      const double high = ruler.angle(std::min((own + after) / 2, own + radius));
      sectors.push_back({static_cast<float>(low), static_cast<float>(high - low)});
    }
  }
  return sectors;
}

Batch masks_by_angle(Backend& backend, const Batch& pairs, const std::vector<Sector>& sectors,
                     Evidence evidence) {
  const Batch angles = backend.panning_features(pairs, evidence).every(kPanningFeatures, kAngle);
  return backend.sector_masks(angles.repeat(std::ssize(sectors) / angles.size()), sectors);
}

}  // namespace unweave
