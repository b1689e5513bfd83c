#include "kernels/reference/backend.hpp"

namespace unweave::reference {
namespace {

double ratio_or_zero(double numerator, double denominator) {
  return denominator > 0 ? numerator / denominator : 0;
}

/// One component of a model: lags × bins, and shifts × frames.
struct Component {
  View<double> w;
  View<double> h;

  /// P[f] = Σ_{τ,φ,t} (W[τ,f − φ] H[φ,t])², divided by (Σ_f √P[f])².
  std::vector<double> power_spectrum() const {
    std::vector<double> power(w.cols);
    for (Index shift = 0; shift < h.rows; ++shift) {
      const double energy = sum_over(h.cols, [&](Index t) { return h(shift, t) * h(shift, t); });
      for_each_element(w, [&](Index lag, Index f) {
        if (f + shift < w.cols) power[f + shift] += energy * w(lag, f) * w(lag, f);
      });
    }
    const double size = sum_over(w.cols, [&](Index f) { return std::sqrt(power[f]); });
    for (double& value : power) value = ratio_or_zero(value, size * size);
    return power;
  }

  /// Σ d³ / Σ |d|³, where d is the step of the envelope Σ_{τ,φ,f} W[τ,f] H[φ,t − τ].
  double attack() const {
    std::vector<double> envelope(h.cols);
    for (Index lag = 0; lag < w.rows; ++lag) {
      const double size = sum_over(w.cols, [&](Index f) { return w(lag, f); });
      for_each_element(h, [&](Index shift, Index t) {
        if (t + lag < h.cols) envelope[t + lag] += size * h(shift, t);
      });
    }
    const auto cube = [&](Index t) { return std::pow(envelope[t + 1] - envelope[t], 3); };
    return ratio_or_zero(sum_over(h.cols - 1, cube),
                         sum_over(h.cols - 1, [&](Index t) { return std::abs(cube(t)); }));
  }
};

double register_of(const std::vector<double>& power, const TimbreMap& timbre) {
  const Index bands = std::ssize(power);
  return ratio_or_zero(sum_over(bands, [&](Index f) { return power[f] * timbre.octaves[f]; }),
                       sum_over(bands, [&](Index f) { return power[f]; }));
}

double cepstral_coefficient(const std::vector<double>& power, const TimbreMap& timbre, Index c) {
  const BinMap& mel = timbre.to_mel;
  return sum_over(mel.outputs(), [&](Index band) {
    const double in_band = sum_over(mel.starts[band + 1] - mel.starts[band], [&](Index j) {
      return mel.weights[mel.starts[band] + j] * power[mel.first[band] + j];
    });
    return timbre.cosines(c, band) * std::log(in_band + TimbreMap::kMelFloor);
  });
}

}  // namespace

Batch ReferenceBackend::component_features(const Model& model, Index runs, const Batch& attributed,
                                           const TimbreMap& timbre) {
  const Index count = model.components;
  Batch tables = zeros(std::vector(model.size() / runs, Shape{feature::kCount, runs * count}));
  for (Index i = 0; i < model.size(); ++i) {
    const Index clip = i / runs;
    const Index run = i % runs;
    const auto explained = [&](Index map, Index k) {
      return at(attributed, (clip * kFeatureMaps + map) * runs + run)(0, k);
    };
    const double total = sum_over(count, [&](Index k) { return explained(0, k); });
    for (Index k = 0; k < count; ++k) {
      const auto out = [&](Index row) -> double& { return at(tables, clip)(row, run * count + k); };
      const Component component{at(model.templates, i).some_rows(k * model.lags, model.lags),
                                at(model.activations, i).some_rows(k * model.shifts, model.shifts)};
      const std::vector<double> power = component.power_spectrum();
      out(feature::kEnergy) = ratio_or_zero(explained(0, k), total);
      out(feature::kRegister) = register_of(power, timbre);
      out(feature::kSteadiness) = ratio_or_zero(explained(1, k), explained(0, k));
      out(feature::kNoisiness) = ratio_or_zero(explained(2, k), explained(0, k));
      out(feature::kAttack) = component.attack();
      for (Index c = 0; c < timbre.cosines.rows; ++c)
        out(feature::kTimbre + c) = cepstral_coefficient(power, timbre, c);
    }
  }
  return tables;
}

Batch ReferenceBackend::rectify_rows(const Batch& factors) {
  Batch result = zeros(factors.shapes());
  for (Index i = 0; i < factors.size(); ++i) {
    const auto x = at(factors, i);
    for (Index r = 0; r < x.rows; ++r) {
      const double skew = sum_over(x.cols, [&](Index c) { return std::pow(x(r, c), 3); });
      for (Index c = 0; c < x.cols; ++c)
        at(result, i)(r, c) = std::max<double>(skew < 0 ? -x(r, c) : x(r, c), kFactorFloor);
    }
  }
  return result;
}

}  // namespace unweave::reference
