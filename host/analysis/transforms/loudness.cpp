#include "host/analysis/transforms/loudness.hpp"

#include <algorithm>
#include <cmath>

namespace unweave {
namespace {

double bark(double hz) {
  return 13 * std::atan(0.00076 * hz) + 3.5 * std::atan(std::pow(hz / 7500, 2));
}

}  // namespace

Index critical_band(double hz, double highest_hz) {
  const double width = bark(highest_hz) / kCriticalBands;
  return std::min(static_cast<Index>(bark(hz) / width), kCriticalBands - 1);
}

double ear_gain(double hz) {
  const double k = std::max(hz / 1000, 0.02);
  const double decibels = -2.184 * std::pow(k, -0.8) + 6.5 * std::exp(-0.6 * std::pow(k - 3.3, 2)) -
                          0.001 * std::pow(k, 3.6);
  return std::pow(10, decibels / 10);
}

Batch loudness_weights(Backend& backend, const Batch& spectrograms, const Bands& bands) {
  const auto band_of = [&](Index f) {
    return critical_band(bands.centres[f], bands.centres.back());
  };
  BinMap gather;
  BinMap spread;
  std::vector<float> ear;
  for (Index first = 0, end = 0; first < bands.size(); first = end) {
    double gain = 0;
    for (; end < bands.size() && band_of(end) == band_of(first); ++end) {
      gain += ear_gain(bands.centres[end]);
      spread.add_output(gather.outputs(), {1});
    }
    gather.add_output(first, std::vector<float>(end - first, 1));
    ear.push_back(static_cast<float>(gain / static_cast<double>(end - first)));
  }
  const Batch weights = backend.map_bins(backend.hadamard(spectrograms, spectrograms), gather);
  backend.loudness_weights(weights, ear, static_cast<float>(bands.size()));
  return backend.map_bins(weights, spread);
}

}  // namespace unweave
