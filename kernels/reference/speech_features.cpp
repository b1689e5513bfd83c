#include "kernels/reference/backend.hpp"

namespace unweave::reference {
namespace {

using Row = std::vector<double>;

Row with_mean_of_one(const View<double>& matrix, Index r) {
  const double total = sum_over(matrix.cols, [&](Index c) { return matrix(r, c); });
  Row row(matrix.row(r), matrix.row(r) + matrix.cols);
  for (double& value : row) value /= total / static_cast<double>(matrix.cols) + kTiny;
  return row;
}

/// Σ_t (x[t] − offset) (x[t + lag] − offset)
double autocorrelation(const Row& x, Index lag, double offset = 0) {
  return sum_over(std::ssize(x) - lag,
                  [&](Index t) { return (x[t] - offset) * (x[t + lag] - offset); });
}

/// `speech features` is the component's column.
void store_spectral_features(const Row& w, const std::vector<float>& hz,
                             const View<double>& speech_features) {
  const double energy = autocorrelation(w, 0) + kTiny;
  // The mean of term(f), weighted by the template's power.
  const auto mean = [&](const auto& term) {
    return sum_over(std::ssize(w), [&](Index f) { return w[f] * w[f] / energy * term(f); });
  };
  const auto part_within = [&](double low, double high) {
    return mean([&](Index f) { return hz[f] >= low && hz[f] < high ? 1.0 : 0.0; });
  };
  const auto octave = [&](Index f) { return std::log2(hz[f] + 50.0); };
  const double centre = mean(octave);
  speech_features(speech_feature::kFundamental, 0) =
      part_within(SpeechFeatureInputs::kFundamentalHz, SpeechFeatureInputs::kFormantHz);
  speech_features(speech_feature::kFormant, 0) =
      part_within(SpeechFeatureInputs::kFormantHz, SpeechFeatureInputs::kAboveFormantHz);
  speech_features(speech_feature::kSpread, 0) =
      std::sqrt(mean([&](Index f) { return std::pow(octave(f) - centre, 2); }));
  speech_features(speech_feature::kPurity, 0) =
      std::log(mean([&](Index f) { return w[f] * w[f] / energy; }) + 1e-4);
}

void store_temporal_features(Row h, const Row& levels, const SpeechFeatureInputs& inputs,
                             const View<double>& speech_features) {
  const double energy = autocorrelation(h, 0) + kTiny;
  speech_features(speech_feature::kLingering, 0) =
      autocorrelation(h, inputs.lingering_lag) / energy;
  const double level = sum_over(std::ssize(h), [&](Index t) { return h[t] * h[t] * levels[t]; });
  speech_features(speech_feature::kLoudFrames, 0) = std::log(level / energy + 0.01);
  double highest = 0;
  for (Index lag = inputs.periods.first; lag < inputs.periods.end(); ++lag)
    highest = std::max(highest, autocorrelation(h, lag, 1));
  speech_features(speech_feature::kRepetition, 0) =
      highest / (autocorrelation(h, 0, 1) + 1e-3 * energy);
  std::ranges::sort(h);
  speech_features(speech_feature::kPresence, 0) = std::log(h[h.size() / 2] + 0.01);
}

/// Σ_n a[n,k] · the mean of a speech feature in group n, in which component j weighs a[n,j]
/// √energy[j].
void store_group_means(const View<double>& features, const View<double>& a,
                       const View<double>& table) {
  for (Index n = 0; n < a.rows; ++n) {
    const auto weight = [&](Index j) { return a(n, j) * std::sqrt(features(feature::kEnergy, j)); };
    for (Index row = 0; row < speech_feature::kOfGroup; ++row) {
      const double mean = sum_over(a.cols, [&](Index j) { return weight(j) * table(row, j); }) /
                          (sum_over(a.cols, weight) + kTiny);
      for (Index k = 0; k < a.cols; ++k) table(speech_feature::kOfGroup + row, k) += a(n, k) * mean;
    }
  }
}

}  // namespace

Batch ReferenceBackend::speech_features_of(const SpeechFeatureInputs& inputs) {
  const Model& model = inputs.model;
  const Index runs = model.size() / inputs.features.size();
  Batch tables = zeros(with_rows(inputs.features, speech_feature::kCount));
  for (Index i = 0; i < model.size(); ++i) {
    const auto table = at(tables, i / runs);
    for (Index k = 0; k < model.components; ++k) {
      const Index column = i % runs * model.components + k;
      const View<double> speech_features{&table(0, column), table.rows, 1, table.stride};
      const double energy = at(inputs.energies, i)(0, k) + kTiny;
      speech_features(speech_feature::kNoisiness, 0) =
          at(inputs.features, i / runs)(feature::kNoisiness, column);
      speech_features(speech_feature::kSteady, 0) = 1 - at(inputs.not_steady, i)(0, k) / energy;
      speech_features(speech_feature::kHeld, 0) = 1 - at(inputs.not_held, i)(0, k) / energy;
      store_spectral_features(with_mean_of_one(at(model.templates, i), k), inputs.hz,
                              speech_features);
      store_temporal_features(with_mean_of_one(at(model.activations, i), k),
                              with_mean_of_one(at(inputs.levels, i / runs), 0), inputs,
                              speech_features);
      speech_features(speech_feature::kOne, 0) = 1;
    }
  }
  for (Index clip = 0; clip < tables.size(); ++clip)
    store_group_means(at(inputs.features, clip), at(inputs.groups, clip), at(tables, clip));
  return tables;
}

}  // namespace unweave::reference
