#include <algorithm>
#include <cmath>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "kernels/formulas.hpp"

namespace unweave::cuda {

Batch CudaBackend::magnitudes(const Batch& spectra, Index channels) {
  Operation operation(*context_);
  Batch result = operation.allocate(magnitude_shapes(spectra, channels));
  const Views in = operation.views(spectra);
  const Views out = operation.views(result);
  // V[t,f] = √(Σ_c |X_c[t,f]|²); frames × bins
  Elements(operation, result.shapes()).for_each([=] __device__(int clip, Index t, Index f) {
    float power = 0;
    for (Index channel = 0; channel < channels; ++channel) {
      const float2 x = reinterpret_cast<const float2*>(in[clip * channels + channel].row(t))[f];
      power += x.x * x.x + x.y * x.y;
    }
    out[clip](t, f) = sqrtf(power);
  });
  return result;
}

Batch CudaBackend::map_bins(const Batch& spectrograms, const BinMap& map) {
  Operation operation(*context_);
  Batch result = operation.allocate(with_cols(spectrograms, map.outputs()));
  const Views in = operation.views(spectrograms);
  const Views out = operation.views(result);
  const int* first = operation.table(map.first);
  const int* starts = operation.table(map.starts);
  const float* weights = operation.table(map.weights);
  // out[t,b] = Σ_j weights_b[j] in[t, first[b] + j]; frames × outputs
  Elements(operation, result.shapes()).for_each([=] __device__(int i, Index t, Index b) {
    const float* input = in[i].row(t) + first[b];
    float sum = 0;
    for (int j = starts[b]; j < starts[b + 1]; ++j) sum += weights[j] * *input++;
    out[i](t, b) = sum;
  });
  return result;
}

void CudaBackend::normalize_mean(const Batch& spectrograms) {
  Operation operation(*context_);
  const Views v = operation.views(spectrograms);
  const std::vector<Shape> shapes = spectrograms.shapes();
  const double* sums =
      sum_items(operation, shapes, [=] __device__(int i, Index t, Index f) { return v[i](t, f); });
  // V[t,f] /= mean(V); frames × bins
  Elements(operation, shapes).for_each([=] __device__(int i, Index t, Index f) {
    const float mean = static_cast<float>(sums[i]) / static_cast<float>(v[i].rows * v[i].cols);
    if (mean != 0) v[i](t, f) /= mean;
  });
}

Batch CudaBackend::cue_maps(const Batch& spectrograms, CueReach reach) {
  Operation operation(*context_);
  Batch maps = operation.allocate(spectrograms.repeat(kCueMaps).shapes());
  const Views in = operation.views(spectrograms);
  const Views out = operation.views(maps);
  // V², V · min(V, neighbours in time), V · min(V, mean of neighbours in frequency); frames × bins
  Elements(operation, spectrograms.shapes()).for_each([=] __device__(int i, Index t, Index f) {
    const View<float> v = in[i];
    const float value = v(t, f);
    const float before = v(std::max<Index>(t - reach.frames, 0), f);
    const float after = v(std::min(t + reach.frames, v.rows - 1), f);
    const float below = v(t, std::max<Index>(f - reach.bins, 0));
    const float above = v(t, std::min(f + reach.bins, v.cols - 1));
    out[kCueMaps * i](t, f) = value * value;
    out[kCueMaps * i + 1](t, f) = value * std::min(value, std::min(before, after));
    out[kCueMaps * i + 2](t, f) = value * std::min(value, (below + above) / 2);
  });
  return maps;
}

void CudaBackend::loudness_weights(const Batch& energies, const std::vector<float>& ear,
                                   float total_per_frame) {
  Operation operation(*context_);
  const Views e = operation.views(energies);
  const float* gain = operation.table(ear);
  const std::vector<Shape> shapes = energies.shapes();
  const double* heard = sum_items(
      operation, shapes, [=] __device__(int i, Index t, Index b) { return gain[b] * e[i](t, b); });
  const double* totals = sum_items(operation, shapes, [=] __device__(int i, Index t, Index b) {
    return loudness_per_energy(e[i], t, b, gain[b], heard[i]) * e[i](t, b);
  });
  // G[t,b] = loudness / E, scaled to the wanted total; frames × bands
  Elements(operation, shapes).for_each([=] __device__(int i, Index t, Index b) {
    const double scale =
        totals[i] > 0 ? total_per_frame * static_cast<double>(e[i].rows) / totals[i] : 0;
    e[i](t, b) = static_cast<float>(scale * loudness_per_energy(e[i], t, b, gain[b], heard[i]));
  });
}

}  // namespace unweave::cuda
