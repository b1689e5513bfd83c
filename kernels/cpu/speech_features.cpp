#include <Eigen/Core>
#include <algorithm>

#include "kernels/cpu/backend.hpp"

namespace unweave::cpu {
namespace {

using Row = Eigen::ArrayXf;
using SpeechFeatures = std::array<double, speech_feature::kOfGroup>;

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

void read_template(const Row& magnitudes, const Row& hz, const Row& octaves,
                   SpeechFeatures& speech_features) {
  const Row power = with_mean_of_one(with_mean_of_one(magnitudes).square()) / magnitudes.size();
  const auto between = [&](float low, float high) {
    return (hz >= low && hz < high).select(power, 0).sum();
  };
  speech_features[speech_feature::kFundamental] =
      between(SpeechFeatureInputs::kFundamentalHz, SpeechFeatureInputs::kFormantHz);
  speech_features[speech_feature::kFormant] =
      between(SpeechFeatureInputs::kFormantHz, SpeechFeatureInputs::kAboveFormantHz);
  speech_features[speech_feature::kSpread] =
      std::sqrt((power * (octaves - (power * octaves).sum()).square()).sum());
  speech_features[speech_feature::kPurity] = std::log(power.square().sum() + 1e-4);
}

void read_activation(const Row& activation, const Row& frame_levels,
                     const SpeechFeatureInputs& inputs, SpeechFeatures& speech_features) {
  Row gains = with_mean_of_one(activation);
  const double energy = gains.square().sum() + kTiny;
  speech_features[speech_feature::kLingering] =
      lagged_product(gains, inputs.lingering_lag) / energy;
  speech_features[speech_feature::kLoudFrames] =
      std::log((gains.square() * frame_levels).sum() / energy + 0.01);

  const Row swings = gains - 1;
  double likeness = 0;
  for (Index lag = inputs.periods.first; lag < std::min(inputs.periods.end(), gains.size()); ++lag)
    likeness = std::max(likeness, lagged_product(swings, lag));
  speech_features[speech_feature::kRepetition] = likeness / (swings.square().sum() + 1e-3 * energy);

  std::nth_element(gains.begin(), gains.begin() + gains.size() / 2, gains.end());
  speech_features[speech_feature::kPresence] = std::log(gains[gains.size() / 2] + 0.01);
}

void add_group_means(const Matrix& features, const Matrix& groups, Matrix& speech_features) {
  for (Index n = 0; n < groups.rows; ++n) {
    const Row weights = row_of(groups, n) * row_of(features, feature::kEnergy).sqrt();
    for (Index row = 0; row < speech_feature::kOfGroup; ++row) {
      Eigen::Map<Row>(speech_features.row(speech_feature::kOfGroup + row), speech_features.cols) +=
          row_of(groups, n) * (weights * row_of(speech_features, row)).sum() /
          (weights.sum() + kTiny);
    }
  }
}

}  // namespace

Batch CpuBackend::speech_features_of(const SpeechFeatureInputs& inputs) {
  const std::vector<Matrix> templates = download(inputs.model.templates);
  const std::vector<Matrix> activations = download(inputs.model.activations);
  const std::vector<Matrix> features = download(inputs.features);
  const std::vector<Matrix> groups = download(inputs.groups);
  const std::vector<Matrix> levels = download(inputs.levels);
  const std::vector<Matrix> energies = download(inputs.energies);
  const std::vector<Matrix> not_steady = download(inputs.not_steady);
  const std::vector<Matrix> not_held = download(inputs.not_held);
  const Index components = inputs.model.components;
  const Row hz = Eigen::Map<const Row>(inputs.hz.data(), std::ssize(inputs.hz));
  const Row octaves = (hz + 50).log2();
  return tables(inputs.features.size(), [&](Index clip) {
    Matrix table(speech_feature::kCount, features[clip].cols);
    const Row frame_levels = with_mean_of_one(row_of(levels[clip], 0));
    for (Index column = 0; column < table.cols; ++column) {
      const Index item = (clip * table.cols + column) / components;
      const Index k = column % components;
      const double energy = energies[item](0, k) + kTiny;
      SpeechFeatures speech_features{};
      speech_features[speech_feature::kNoisiness] = features[clip](feature::kNoisiness, column);
      speech_features[speech_feature::kSteady] = 1 - not_steady[item](0, k) / energy;
      speech_features[speech_feature::kHeld] = 1 - not_held[item](0, k) / energy;
      read_template(row_of(templates[item], k), hz, octaves, speech_features);
      read_activation(row_of(activations[item], k), frame_levels, inputs, speech_features);
      for (Index row = 0; row < speech_feature::kOfGroup; ++row)
        table(row, column) = static_cast<float>(speech_features[row]);
      table(speech_feature::kOne, column) = 1;
    }
    add_group_means(features[clip], groups[clip], table);
    return table;
  });
}

}  // namespace unweave::cpu
