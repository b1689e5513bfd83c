#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "kernels/cpu/backend.hpp"

namespace unweave::cpu {
namespace {

float ratio_or_zero(double numerator, double denominator) {
  return static_cast<float>(denominator > 0 ? numerator / denominator : 0);
}

/// Σ_{τ,φ} ‖H_φ‖² W_τ[f − φ]², scaled so that its root adds up to 1.
std::vector<double> power_spectrum(const Model& model, const Matrix& w, const Matrix& h, Index k) {
  std::vector<double> power(w.cols);
  for (Index shift = 0; shift < model.shifts; ++shift) {
    const float* activation = h.row(k * model.shifts + shift);
    double energy = 0;
    for (Index t = 0; t < h.cols; ++t) energy += double{activation[t]} * activation[t];
    for (Index lag = 0; lag < model.lags; ++lag) {
      const float* shape = w.row(k * model.lags + lag);
      for (Index f = shift; f < w.cols; ++f)
        power[f] += energy * shape[f - shift] * shape[f - shift];
    }
  }
  double sum = 0;
  for (const double value : power) sum += std::sqrt(value);
  const double scale = sum > 0 ? 1 / (sum * sum) : 0;
  for (double& value : power) value *= scale;
  return power;
}

void read_spectrum(const std::vector<double>& power, const TimbreMap& timbre, Index column,
                   Matrix& features) {
  features(feature::kRegister, column) =
      ratio_or_zero(std::inner_product(power.begin(), power.end(), timbre.octaves.begin(), 0.0),
                    std::accumulate(power.begin(), power.end(), 0.0));
  const BinMap& mel = timbre.to_mel;
  std::vector<double> logs(mel.outputs());
  for (Index band = 0; band < mel.outputs(); ++band) {
    logs[band] = std::log(std::inner_product(
        mel.weights.begin() + mel.starts[band], mel.weights.begin() + mel.starts[band + 1],
        power.begin() + mel.first[band], TimbreMap::kMelFloor));
  }
  for (Index c = 0; c < timbre.cosines.rows; ++c) {
    features(feature::kTimbre + c, column) = static_cast<float>(
        std::inner_product(logs.begin(), logs.end(), timbre.cosines.row(c), 0.0));
  }
}

/// Σ_{τ,φ} (Σ_f W_τ[f]) H_φ[t − τ]
std::vector<double> envelope_of(const Model& model, const Matrix& w, const Matrix& h, Index k) {
  std::vector<double> envelope(h.cols);
  for (Index lag = 0; lag < model.lags; ++lag) {
    const float* shape = w.row(k * model.lags + lag);
    const double size = std::accumulate(shape, shape + w.cols, 0.0);
    for (Index shift = 0; shift < model.shifts; ++shift) {
      const float* activation = h.row(k * model.shifts + shift);
      for (Index t = lag; t < h.cols; ++t) envelope[t] += size * activation[t - lag];
    }
  }
  return envelope;
}

float attack(const std::vector<double>& envelope) {
  double signed_sum = 0;
  double absolute_sum = 0;
  for (std::size_t t = 1; t < envelope.size(); ++t) {
    const double step = envelope[t] - envelope[t - 1];
    signed_sum += step * step * step;
    absolute_sum += std::abs(step * step * step);
  }
  return ratio_or_zero(signed_sum, absolute_sum);
}

}  // namespace

Batch CpuBackend::component_features(const Model& model, Index runs, const Batch& attributed,
                                     const TimbreMap& timbre) {
  const std::vector<Matrix> of_maps = download(attributed);
  const std::vector<Matrix> templates = download(model.templates);
  const std::vector<Matrix> activations = download(model.activations);
  std::vector all(model.size() / runs, Matrix(feature::kCount, runs * model.components));
  workers_.for_each(model.size(), [&](Index item) {
    Matrix& features = all[item / runs];
    const Index first = item / runs * kFeatureMaps * runs + item % runs;
    const std::vector<float>& energy = of_maps[first].values;
    const double total = std::accumulate(energy.begin(), energy.end(), 0.0);
    const Matrix& w = templates[item];
    const Matrix& h = activations[item];
    for (Index k = 0; k < model.components; ++k) {
      const Index column = item % runs * model.components + k;
      features(feature::kEnergy, column) = ratio_or_zero(energy[k], total);
      features(feature::kSteadiness, column) =
          ratio_or_zero(of_maps[first + runs](0, k), energy[k]);
      features(feature::kNoisiness, column) =
          ratio_or_zero(of_maps[first + 2 * runs](0, k), energy[k]);
      features(feature::kAttack, column) = attack(envelope_of(model, w, h, k));
      read_spectrum(power_spectrum(model, w, h, k), timbre, column, features);
    }
  });
  return upload(all);
}

Batch CpuBackend::rectify_rows(const Batch& factors) {
  std::vector<Matrix> matrices = download(factors);
  for (Matrix& matrix : matrices) {
    for (Index k = 0; k < matrix.rows; ++k) {
      const std::span row(matrix.row(k), matrix.cols);
      double skew = 0;
      for (const double value : row) skew += value * value * value;
      for (float& value : row) value = std::max(skew < 0 ? -value : value, kFactorFloor);
    }
  }
  return upload(matrices);
}

}  // namespace unweave::cpu
