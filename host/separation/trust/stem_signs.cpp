#include "host/separation/trust/stem_signs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>

namespace unweave {
namespace {

/// Several sums side by side run as vectors, and their order is the same on any processor.
double dot(const Audio& a, const Audio& b) {
  constexpr std::size_t kLanes = 8;
  std::array<double, kLanes> sums{};
  const std::size_t count = a.samples.size();
  std::size_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      sums[lane] += double{a.samples[i + lane]} * b.samples[i + lane];
  }
  for (; i < count; ++i) sums[0] += double{a.samples[i]} * b.samples[i];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

std::optional<double> overlap_of(std::span<const Stem> stems) {
  std::optional<double> largest;
  std::vector<double> norms;
  for (const Stem& stem : stems) {
    const double norm = std::sqrt(energy_of(stem.audio));
    for (std::size_t n = 0; n < norms.size() && norm > 0; ++n) {
      if (norms[n] == 0) continue;
      const double correlation = std::abs(dot(stem.audio, stems[n].audio)) / (norm * norms[n]);
      largest = std::max(largest.value_or(0), std::min(correlation, 1.0));
    }
    norms.push_back(norm);
  }
  return largest;
}

}  // namespace

double energy_of(const Audio& audio) {
  return dot(audio, audio);
}

Signs stem_signs(std::span<const Stem> stems) {
  Signs signs;
  if (const std::optional<double> overlap = overlap_of(stems))
    signs["overlap_db"] = 10 * std::log10(std::max(*overlap, 0.01));
  return signs;
}

}  // namespace unweave
