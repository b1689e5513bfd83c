#include "host/methods/stereo/peaks.hpp"

#include <algorithm>
#include <cmath>

namespace unweave {
namespace {

double around(const std::vector<double>& histogram, Index point) {
  const Index points = std::ssize(histogram);
  return histogram[(point % points + points) % points];
}

/// The lowest value on the way from `point` to a higher one. Of equal peaks, the first is higher.
double saddle(const std::vector<double>& histogram, Index point, Index step) {
  double lowest = histogram[point];
  for (Index i = point + step; std::abs(i - point) < std::ssize(histogram); i += step) {
    const double value = around(histogram, i);
    if (value > histogram[point] || (value == histogram[point] && i >= 0 && i < point)) break;
    lowest = std::min(lowest, value);
  }
  return lowest;
}

}  // namespace

std::vector<double> smoothed(const std::vector<double>& histogram, double sigma) {
  std::vector<double> result(histogram.size());
  const Index radius = std::llround(4 * sigma);
  for (Index offset = -radius; offset <= radius; ++offset) {
    const double weight = std::exp(-std::pow(static_cast<double>(offset) / sigma, 2) / 2);
    for (Index i = 0; i < std::ssize(result); ++i)
      result[i] += weight * around(histogram, i + offset);
  }
  return result;
}

std::vector<Peak> find_peaks(const std::vector<double>& histogram, Circle circle,
                             double least_distance) {
  const double step = circle.period / static_cast<double>(circle.points);
  const double highest = *std::max_element(histogram.begin(), histogram.end());
  std::vector<Index> tops;
  for (Index i = 0; i < circle.points; ++i) {
    if (histogram[i] > around(histogram, i - 1) && histogram[i] >= around(histogram, i + 1))
      tops.push_back(i);
  }
  std::stable_sort(tops.begin(), tops.end(),
                   [&](Index a, Index b) { return histogram[a] > histogram[b]; });

  std::vector<Peak> peaks;
  for (const Index top : tops) {
    const double before = around(histogram, top - 1);
    const double height = histogram[top];
    const double after = around(histogram, top + 1);
    const double vertex =
        static_cast<double>(top) + (before - after) / (2 * (before - 2 * height + after));
    const double position = circle.low + step * vertex;
    const auto is_near = [&](const Peak& peak) {
      return std::abs(std::remainder(peak.position - position, circle.period)) < least_distance;
    };
    if (std::any_of(peaks.begin(), peaks.end(), is_near)) continue;
    const double rise = height - std::max(saddle(histogram, top, -1), saddle(histogram, top, 1));
    peaks.push_back({position, rise / highest, rise / height});
  }
  std::stable_sort(peaks.begin(), peaks.end(),
                   [](const Peak& a, const Peak& b) { return a.prominence > b.prominence; });
  return peaks;
}

}  // namespace unweave
