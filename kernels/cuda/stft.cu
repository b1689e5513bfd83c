#include <algorithm>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"

namespace unweave::cuda {

Batch CudaBackend::stft(const Batch& signals, const Framing& framing) {
  Operation operation(*context_);
  Batch spectra = operation.allocate(framing.spectra_shapes(signals));
  const Batch frames = operation.allocate(with_cols(spectra, framing.size()));
  const Views in = operation.views(signals);
  const Views out = operation.views(frames);
  const float* window = operation.table(framing.window);
  const Index hop = framing.hop;
  const Index origin = framing.first_sample(0);
  // frames[t,j] = w[j] x[origin + t · hop + j]; frames × size
  Elements(operation, frames.shapes()).for_each([=] __device__(int i, Index t, Index j) {
    const Index sample = origin + t * hop + j;
    out[i](t, j) = sample >= 0 && sample < in[i].cols ? window[j] * in[i](0, sample) : 0.0F;
  });
  fft_.forward(frames, spectra);
  return spectra;
}

Batch CudaBackend::istft(const Batch& spectra, const Framing& framing,
                         const std::vector<Shape>& signal_shapes) {
  Operation operation(*context_);
  const Index size = framing.size();
  const Batch frames = operation.allocate(with_cols(spectra, size));
  fft_.backward(spectra, frames);

  Batch signals = operation.allocate(signal_shapes);
  const Views in = operation.views(frames);
  const Views out = operation.views(signals);
  const float* window = operation.table(framing.window);
  const Index hop = framing.hop;
  const Index origin = framing.first_sample(0);
  // x[s] = Σ_t w[j] frames[t,j] / (size · Σ_t w[j]²), with j = s − origin − t · hop.
  // Each sample gathers from its frames, so the overlap needs no atomics.
  Elements(operation, signal_shapes).for_each([=] __device__(int i, Index, Index sample) {
    const View<float> frame = in[i];
    const Index position = sample - origin;
    float sum = 0;
    float energy = 0;
    for (Index t = std::min(position / hop, frame.rows - 1); t >= 0; --t) {
      const Index j = position - t * hop;
      if (j >= size) break;
      sum += window[j] * frame(t, j);
      energy += window[j] * window[j];
    }
    out[i](0, sample) = sum / (energy * static_cast<float>(size));
  });
  return signals;
}

}  // namespace unweave::cuda
