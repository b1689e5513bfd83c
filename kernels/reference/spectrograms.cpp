#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/reference/backend.hpp"

namespace unweave::reference {
namespace {

double statistic_of(std::vector<double> values, Filter::Statistic statistic) {
  if (statistic == Filter::Statistic::mean) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  }
  std::sort(values.begin(), values.end());
  if (statistic == Filter::Statistic::median) return values[values.size() / 2];
  return statistic == Filter::Statistic::minimum ? values.front() : values.back();
}

/// s of Backend::wiener_masks, from γ.
std::vector<double> decision_directed(std::vector<double> ratios, double memory) {
  double previous = 0;
  for (double& ratio : ratios) {
    const double xi = memory * previous + (1 - memory) * std::max(ratio - 1, 0.0);
    previous = ratio = ratio * (xi / (1 + xi)) * (xi / (1 + xi));
  }
  return ratios;
}

}  // namespace

Batch ReferenceBackend::magnitudes(const Batch& spectra, Index channels) {
  Batch result = zeros(magnitude_shapes(spectra, channels));
  for (Index clip = 0; clip < result.size(); ++clip) {
    const auto out = at(result, clip);
    for_each_element(out, [&](Index t, Index f) {
      double power = 0;
      for (Index channel = 0; channel < channels; ++channel) {
        const auto x = at(spectra, clip * channels + channel);
        power += x(t, 2 * f) * x(t, 2 * f) + x(t, 2 * f + 1) * x(t, 2 * f + 1);
      }
      out(t, f) = std::sqrt(power);
    });
  }
  return result;
}

Batch ReferenceBackend::map_bins(const Batch& spectrograms, const BinMap& map) {
  Batch result = zeros(with_cols(spectrograms, map.outputs()));
  for (Index i = 0; i < result.size(); ++i) {
    const auto in = at(spectrograms, i);
    const auto out = at(result, i);
    for_each_element(out, [&](Index t, Index b) {
      for (int j = 0; j < map.starts[b + 1] - map.starts[b]; ++j) {
        out(t, b) += map.weights[map.starts[b] + j] * in(t, map.first[b] + j);
      }
    });
  }
  return result;
}

void ReferenceBackend::normalize_mean(const Batch& spectrograms) {
  for (Index i = 0; i < spectrograms.size(); ++i) {
    const auto v = at(spectrograms, i);
    double sum = 0;
    for_each_element(v, [&](Index t, Index f) { sum += v(t, f); });
    if (sum == 0) continue;
    const double mean = sum / static_cast<double>(v.rows * v.cols);
    for_each_element(v, [&](Index t, Index f) { v(t, f) /= mean; });
  }
}

Batch ReferenceBackend::feature_maps(const Batch& spectrograms, FeatureRadius radius) {
  Batch maps = zeros(spectrograms.repeat(kFeatureMaps).shapes());
  for (Index i = 0; i < spectrograms.size(); ++i) {
    const auto in = at(spectrograms, i);
    const auto v = [&](Index t, Index f) {
      return in(std::clamp<Index>(t, 0, in.rows - 1), std::clamp<Index>(f, 0, in.cols - 1));
    };
    for_each_element(in, [&](Index t, Index f) {
      const double in_time = std::min(v(t - radius.frames, f), v(t + radius.frames, f));
      const double in_frequency = (v(t, f - radius.bins) + v(t, f + radius.bins)) / 2;
      at(maps, kFeatureMaps * i)(t, f) = v(t, f) * v(t, f);
      at(maps, kFeatureMaps * i + 1)(t, f) = v(t, f) * std::min(v(t, f), in_time);
      at(maps, kFeatureMaps * i + 2)(t, f) = v(t, f) * std::min(v(t, f), in_frequency);
    });
  }
  return maps;
}

void ReferenceBackend::loudness_weights(const Batch& energies, const std::vector<float>& ear,
                                        float total_per_frame) {
  for (Index i = 0; i < energies.size(); ++i) {
    const auto e = at(energies, i);
    double sum = 0;
    for_each_element(e, [&](Index t, Index b) { sum += ear[b] * e(t, b); });
    const double threshold = kHearingThreshold * sum / static_cast<double>(e.rows * e.cols) + kTiny;
    const auto loudness = [&](Index t, Index b) {
      return std::pow(ear[b] * e(t, b) + threshold, kLoudnessExponent) -
             std::pow(threshold, kLoudnessExponent);
    };
    double total = 0;
    for_each_element(e, [&](Index t, Index b) { total += loudness(t, b); });
    const double scale = total > 0 ? total_per_frame * static_cast<double>(e.rows) / total : 0;
    // The quotient tends to the derivative as a band falls silent.
    const double slope = kLoudnessExponent * std::pow(threshold, kLoudnessExponent - 1);
    for_each_element(e, [&](Index t, Index b) {
      const bool silent = ear[b] * e(t, b) < 1e-7 * threshold;
      e(t, b) = scale * (silent ? slope * ear[b] : loudness(t, b) / e(t, b));
    });
  }
}

Batch ReferenceBackend::filter(const Batch& spectrograms, Filter filter) {
  Batch result = zeros(spectrograms.shapes());
  for (Index i = 0; i < result.size(); ++i) {
    const auto v = at(spectrograms, i);
    for_each_element(v, [&](Index t, Index f) {
      std::vector<double> around;
      for (Index d = -filter.radius; d <= filter.radius; ++d) {
        around.push_back(filter.along == Filter::Along::frames
                             ? v(std::clamp<Index>(t + d, 0, v.rows - 1), f)
                             : v(t, std::clamp<Index>(f + d, 0, v.cols - 1)));
      }
      at(result, i)(t, f) = statistic_of(around, filter.statistic);
    });
  }
  return result;
}

Batch ReferenceBackend::quantiles(const Batch& spectrograms, double part) {
  Batch result = zeros(with_rows(spectrograms, 1));
  for (Index i = 0; i < result.size(); ++i) {
    const auto v = at(spectrograms, i);
    for (Index f = 0; f < v.cols; ++f) {
      std::vector<double> values(v.rows);
      for (Index t = 0; t < v.rows; ++t) values[t] = v(t, f);
      std::sort(values.begin(), values.end());
      at(result, i)(0, f) = values[quantile_rank(part, v.rows)];
    }
  }
  return result;
}

Batch ReferenceBackend::wiener_masks(const Batch& powers, const Batch& steady,
                                     const Batch& sustained, WienerRule rule) {
  Batch result = zeros(powers.shapes());
  for (Index i = 0; i < result.size(); ++i) {
    const auto p = at(powers, i);
    for (Index f = 0; f < p.cols; ++f) {
      std::vector<double> ratios(p.rows);
      for (Index t = 0; t < p.rows; ++t) {
        const double background =
            std::max(at(steady, i)(0, f), rule.sustained_gain * at(sustained, i)(t, f));
        ratios[t] = p(t, f) / (background + kModelFloor);
      }
      const auto forwards = decision_directed(ratios, rule.memory);
      const auto backwards = decision_directed({ratios.rbegin(), ratios.rend()}, rule.memory);
      for (Index t = 0; t < p.rows; ++t) {
        const double mean = (forwards[t] + backwards[p.rows - 1 - t]) / 2;
        at(result, i)(t, f) = std::max<double>(mean / (1 + mean), rule.least_mask);
      }
    }
  }
  return result;
}

Batch ReferenceBackend::histograms(const Batch& values, const Batch& weights, Circle circle) {
  Batch result = zeros(with_cols(values, circle.points));
  const double step = circle.period / static_cast<double>(circle.points);
  for (Index i = 0; i < result.size(); ++i) {
    for_each_element(at(values, i), [&](Index t, Index f) {
      const double position = (at(values, i)(t, f) - circle.low) / step;
      for (const double point : {std::floor(position), std::floor(position) + 1}) {
        const Index wrapped =
            (static_cast<Index>(point) % circle.points + circle.points) % circle.points;
        at(result, i)(t, wrapped) += (1 - std::abs(position - point)) * at(weights, i)(t, f);
      }
    });
  }
  return result;
}

}  // namespace unweave::reference
