#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/cpu/backend.hpp"
#include "kernels/formulas.hpp"

namespace unweave::cpu {

Batch CpuBackend::magnitudes(const Batch& spectra, Index channels) {
  Batch result = allocate(magnitude_shapes(spectra, channels));
  workers_.for_each_row(result, [&](Index clip, Index t) {
    float* out = at(result, clip).row(t);
    const Index bins = result.shape(clip).cols;
    std::fill_n(out, bins, 0.0F);
    for (Index channel = 0; channel < channels; ++channel) {
      const float* x = at(spectra, clip * channels + channel).row(t);
      for (Index f = 0; f < bins; ++f) out[f] += x[2 * f] * x[2 * f] + x[2 * f + 1] * x[2 * f + 1];
    }
    for (Index f = 0; f < bins; ++f) out[f] = std::sqrt(out[f]);
  });
  return result;
}

Batch CpuBackend::map_bins(const Batch& spectrograms, const BinMap& map) {
  Batch result = allocate(with_cols(spectrograms, map.outputs()));
  workers_.for_each_row(result, [&](Index i, Index t) {
    const float* in = at(spectrograms, i).row(t);
    float* out = at(result, i).row(t);
    const float* weights = map.weights.data();
    for (Index b = 0; b < map.outputs(); ++b) {
      out[b] = std::inner_product(weights + map.starts[b], weights + map.starts[b + 1],
                                  in + map.first[b], 0.0F);
    }
  });
  return result;
}

void CpuBackend::normalize_mean(const Batch& spectrograms) {
  const std::vector<double> totals = sums(spectrograms);
  workers_.for_each_row(spectrograms, [&](Index i, Index t) {
    const auto v = at(spectrograms, i);
    const auto mean = static_cast<float>(totals[i] / static_cast<double>(v.rows * v.cols));
    if (mean == 0) return;
    for (Index f = 0; f < v.cols; ++f) v(t, f) /= mean;
  });
}

Batch CpuBackend::cue_maps(const Batch& spectrograms, CueReach reach) {
  Batch maps = allocate(spectrograms.repeat(kCueMaps).shapes());
  workers_.for_each_row(spectrograms, [&](Index i, Index t) {
    const auto v = at(spectrograms, i);
    const float* now = v.row(t);
    const float* before = v.row(std::max<Index>(t - reach.frames, 0));
    const float* after = v.row(std::min(t + reach.frames, v.rows - 1));
    float* energy = at(maps, kCueMaps * i).row(t);
    float* steady = at(maps, kCueMaps * i + 1).row(t);
    float* noisy = at(maps, kCueMaps * i + 2).row(t);
    for (Index f = 0; f < v.cols; ++f) {
      const float below = now[std::max<Index>(f - reach.bins, 0)];
      const float above = now[std::min(f + reach.bins, v.cols - 1)];
      energy[f] = now[f] * now[f];
      steady[f] = now[f] * std::min(now[f], std::min(before[f], after[f]));
      noisy[f] = now[f] * std::min(now[f], (below + above) / 2);
    }
  });
  return maps;
}

void CpuBackend::loudness_weights(const Batch& energies, const std::vector<float>& ear,
                                  float total_per_frame) {
  const Index bands = std::ssize(ear);
  const std::vector<double> heard = sum_rows(workers_, energies, [&](Index i, Index t) {
    return simd_.dot(at(energies, i).row(t), ear.data(), bands);
  });
  const auto weight = [&](Index i, Index t, Index b) {
    return loudness_per_energy(at(energies, i), t, b, ear[b], heard[i]);
  };
  const std::vector<double> totals = sum_rows(workers_, energies, [&](Index i, Index t) {
    double sum = 0;
    for (Index b = 0; b < bands; ++b) sum += weight(i, t, b) * at(energies, i)(t, b);
    return sum;
  });
  workers_.for_each_row(energies, [&](Index i, Index t) {
    const auto e = at(energies, i);
    const double scale =
        totals[i] > 0 ? total_per_frame * static_cast<double>(e.rows) / totals[i] : 0;
    for (Index b = 0; b < bands; ++b) e(t, b) = static_cast<float>(scale * weight(i, t, b));
  });
}

}  // namespace unweave::cpu
