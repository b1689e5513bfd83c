#include "host/analysis/speech/traits.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "host/analysis/grouping/memberships.hpp"
#include "host/analysis/speech/background.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

using Row = Eigen::ArrayXf;

constexpr double kHeldRadiusSeconds = 0.19;
constexpr double kLingerSeconds = 0.128;
constexpr double kShortestPeriodSeconds = 0.38;
constexpr double kLongestPeriodSeconds = 4;

Row row_of(const Matrix& matrix, Index row) {
  return Eigen::Map<const Row>(matrix.row(row), matrix.cols);
}

/// A row of zeros stays so.
Row with_mean_of_one(const Row& row) {
  return row / (row.mean() + kTiny);
}

double lagged_product(const Row& row, Index lag) {
  const Index count = row.size() - lag;
  return count > 0 ? (row.head(count) * row.tail(count)).sum() : 0;
}

void read_template(const Row& magnitudes, const Row& hz, const Row& octaves, Signs& traits) {
  const Row power = with_mean_of_one(with_mean_of_one(magnitudes).square()) / magnitudes.size();
  const auto between = [&](float low, float high) {
    return (hz >= low && hz < high).select(power, 0).sum();
  };
  traits["fundamental"] = between(130, 300);
  traits["formant"] = between(300, 800);
  traits["spread"] = std::sqrt((power * (octaves - (power * octaves).sum()).square()).sum());
  traits["purity"] = std::log(power.square().sum() + 1e-4);
}

void read_activation(const Row& activation, const Row& frame_levels, double frame_seconds,
                     Signs& traits) {
  Row gains = with_mean_of_one(activation);
  const double energy = gains.square().sum() + kTiny;
  traits["lingering"] = lagged_product(gains, steps_within(kLingerSeconds, frame_seconds)) / energy;
  traits["loud_frames"] = std::log((gains.square() * frame_levels).sum() / energy + 0.01);

  const Row swings = gains - 1;
  const Index longest = std::min(steps_within(kLongestPeriodSeconds, frame_seconds), gains.size());
  double likeness = 0;
  for (Index lag = steps_within(kShortestPeriodSeconds, frame_seconds); lag < longest; ++lag)
    likeness = std::max(likeness, lagged_product(swings, lag));
  traits["repetition"] = likeness / (swings.square().sum() + 1e-3 * energy);

  std::nth_element(gains.begin(), gains.begin() + gains.size() / 2, gains.end());
  traits["presence"] = std::log(gains[gains.size() / 2] + 0.01);
}

/// A source's components resemble each other, so each is also judged by the company that it keeps:
/// the mean of each trait in its group, of the two that `nmf` would form.
void add_traits_of_groups(const std::vector<Features>& features, std::uint64_t seed,
                          std::vector<Signs>& traits) {
  const Matrix memberships = group_by_features(features, 2, seed);
  for (const auto& [name, unused] : Signs(traits.front())) {
    const std::string of_group = "group_" + name;
    for (Index n = 0; n < memberships.rows; ++n) {
      double sum = 0;
      double total = kTiny;
      for (Index k = 0; k < memberships.cols; ++k) {
        const double weight = memberships(n, k) * std::sqrt(features[k].energy);
        sum += weight * traits[k][name];
        total += weight;
      }
      for (Index k = 0; k < memberships.cols; ++k)
        traits[k][of_group] += memberships(n, k) * sum / total;
    }
  }
}

}  // namespace

std::vector<std::vector<Signs>> measure_traits(Backend& backend, const Workers& workers,
                                               const Batch& spectrograms, const Model& model,
                                               const std::vector<std::vector<Features>>& features,
                                               const Axes& axes, std::uint64_t seed) {
  const Index runs = model.size() / spectrograms.size();
  const Batch powers = backend.hadamard(spectrograms, spectrograms);
  const auto above_twice = [&](const Batch& background) {
    const Batch excess = excess_of(backend, powers, scaled(backend, background, 2));
    return backend.attribute(excess.repeat(runs), model);
  };
  const Index radius = steps_within(kHeldRadiusSeconds, axes.frame_seconds);
  const auto found = download_together(
      backend, backend.attribute(powers.repeat(runs), model),
      above_twice(steady_background(backend, powers).powers.broadcast_to(powers)),
      above_twice(held_powers(backend, powers, radius)), smoothed_frame_sums(backend, spectrograms),
      model.templates, model.activations);

  const Row hz =
      Eigen::Map<const Eigen::ArrayXd>(axes.bands.centres.data(), axes.bands.size()).cast<float>();
  const Row octaves = (hz + 50).log2();
  std::vector<std::vector<Signs>> all(spectrograms.size());
  workers.for_each(spectrograms.size(), [&](Index clip) {
    const auto& [energies, above_steady, above_held, levels, templates, activations] = found;
    const Row frame_levels = with_mean_of_one(row_of(levels[clip], 0));
    for (Index item = clip * runs; item < (clip + 1) * runs; ++item) {
      for (Index k = 0; k < model.components; ++k) {
        const double energy = energies[item](0, k) + kTiny;
        Signs traits = {{"noisiness", features[clip][all[clip].size()].noisiness},
                        {"steady", 1 - above_steady[item](0, k) / energy},
                        {"held", 1 - above_held[item](0, k) / energy}};
        read_template(row_of(templates[item], k), hz, octaves, traits);
        read_activation(row_of(activations[item], k), frame_levels, axes.frame_seconds, traits);
        all[clip].push_back(std::move(traits));
      }
    }
    add_traits_of_groups(features[clip], seed, all[clip]);
  });
  return all;
}

}  // namespace unweave
