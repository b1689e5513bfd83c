#include <algorithm>
#include <cmath>

#include "kernels/reference/backend.hpp"

namespace unweave::reference {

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

Batch ReferenceBackend::cue_maps(const Batch& spectrograms, CueReach reach) {
  Batch maps = zeros(spectrograms.repeat(kCueMaps).shapes());
  for (Index i = 0; i < spectrograms.size(); ++i) {
    const auto in = at(spectrograms, i);
    const auto v = [&](Index t, Index f) {
      return in(std::clamp<Index>(t, 0, in.rows - 1), std::clamp<Index>(f, 0, in.cols - 1));
    };
    for_each_element(in, [&](Index t, Index f) {
      const double in_time = std::min(v(t - reach.frames, f), v(t + reach.frames, f));
      const double in_frequency = (v(t, f - reach.bins) + v(t, f + reach.bins)) / 2;
      at(maps, kCueMaps * i)(t, f) = v(t, f) * v(t, f);
      at(maps, kCueMaps * i + 1)(t, f) = v(t, f) * std::min(v(t, f), in_time);
      at(maps, kCueMaps * i + 2)(t, f) = v(t, f) * std::min(v(t, f), in_frequency);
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

}  // namespace unweave::reference
