#include "host/analysis/factorization/features.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/analysis/transforms/framing.hpp"

namespace unweave {
namespace {

constexpr double kSteadySeconds = 0.064;
constexpr double kNoisyHz = 47;
constexpr int kMelBands = 40;
constexpr double kHighestMelHz = 8000;

/// The step between bands where most sources have their energy.
double spacing_hz(const std::vector<double>& centres) {
  constexpr double kTypicalHz = 500;
  const auto above = std::lower_bound(centres.begin() + 1, centres.end() - 1, kTypicalHz);
  return *above - *(above - 1);
}

Batch maps_of(Backend& backend, const Batch& spectrograms, const Axes& axes, const Detail& detail) {
  const Index frames = steps_within(kSteadySeconds, axes.frame_seconds);
  if (detail.magnitudes.empty()) {
    return backend.feature_maps(spectrograms,
                                {frames, steps_within(kNoisyHz, spacing_hz(axes.bands.centres))});
  }
  BinMap sums = axes.bands.from_bins;
  std::ranges::fill(sums.weights, 1.0F);
  return remap(
      backend,
      backend.feature_maps(detail.magnitudes, {frames, steps_within(kNoisyHz, detail.bin_hz)}),
      sums);
}

}  // namespace

TimbreMap timbre_map(const std::vector<double>& centres_hz) {
  TimbreMap timbre{{}, {}, Matrix(feature::kCount - feature::kTimbre, kMelBands)};
  for (const double hz : centres_hz)
    timbre.octaves.push_back(static_cast<float>(std::log2(hz + 50)));
  const double top = std::log10(1 + std::min(kHighestMelHz, centres_hz.back()) / 700);
  const auto edge = [top](int i) { return 700 * (std::pow(10, top * i / (kMelBands + 1)) - 1); };
  for (int band = 0; band < kMelBands; ++band) {
    const double low = edge(band);
    const double peak = edge(band + 1);
    const double high = edge(band + 2);
    const auto first = std::ranges::lower_bound(centres_hz, low);
    std::vector<float> triangle;
    for (auto hz = first; hz != centres_hz.end() && *hz < high; ++hz) {
      triangle.push_back(
          static_cast<float>(std::min((*hz - low) / (peak - low), (high - *hz) / (high - peak))));
    }
    timbre.to_mel.add_output(first - centres_hz.begin(), triangle);
    for (int c = 0; c < timbre.cosines.rows; ++c) {
      timbre.cosines(c, band) =
          static_cast<float>(std::sqrt(2.0 / kMelBands) *
                             std::cos(std::numbers::pi * (c + 1) * (band + 0.5) / kMelBands));
    }
  }
  return timbre;
}

Batch measure_features(Backend& backend, const Batch& spectrograms, const Model& model,
                       const Axes& axes, const Detail& detail) {
  const Backend::Stage stage(backend, "features");
  const Index runs = model.size() / spectrograms.size();
  const Batch maps = maps_of(backend, spectrograms, axes, detail);
  // One call covers every map of every run. Runs stay adjacent, so that they share their map.
  std::vector<Index> model_of_map;
  for (Index map = 0; map < maps.size(); ++map) {
    for (Index run = 0; run < runs; ++run) model_of_map.push_back(map / kFeatureMaps * runs + run);
  }
  return backend.component_features(
      model, runs, backend.attribute(maps.repeat(runs), model.select(model_of_map)),
      timbre_map(axes.bands.centres));
}

}  // namespace unweave
