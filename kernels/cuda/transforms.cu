#include <algorithm>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "kernels/formulas.hpp"

namespace unweave::cuda {
namespace {

/// y[j] of Resampling. Only the taps that meet a sample are visited.
__device__ float resampled(const View<float>& signal, const View<float>& taps,
                           Resampling resampling, Index j) {
  const Index position = j * resampling.down + resampling.delay;
  float sum = 0;
  Index i = std::min(position / resampling.up, signal.cols - 1);
  for (Index tap = position - i * resampling.up; i >= 0 && tap < taps.cols; tap += resampling.up) {
    sum += signal.data[i--] * taps.data[tap];
  }
  return sum;
}

// A DCT-IV of size N is a complex FFT of size N/2 between two rotations:
//   z[n] = (x[2n] + i x[N−1−2n]) r[n],   c = FFT(z) ⊙ r,   X[2k] = Re c[k],   X[N−1−2k] = −Im c[k]
// with r[n] = e^(−iπ(n + ⅛)/N).

/// The two ends of the DCT, on a row of N floats.
struct Dct {
  const float2* rotations;  ///< r, times the root of the orthonormal scale
  Index size;

  Dct(Operation& operation, Index block_size) : size(block_size) {
    const auto n = static_cast<double>(size);
    const double scale = std::pow(2 / n, 0.25);
    std::vector<float2> table(size / 2);
    for (Index i = 0; i < size / 2; ++i) {
      const double angle = -std::numbers::pi * (static_cast<double>(i) + 0.125) / n;
      table[i] = make_float2(static_cast<float>(scale * std::cos(angle)),
                             static_cast<float>(scale * std::sin(angle)));
    }
    rotations = operation.table(table);
  }

  __device__ float2 rotated(float2 z, Index n) const {
    const float2 r = rotations[n];
    return make_float2(z.x * r.x - z.y * r.y, z.x * r.y + z.y * r.x);
  }
  template <class Input>
  __device__ void pack(const Input& x, float* row, Index n) const {
    reinterpret_cast<float2*>(row)[n] = rotated(make_float2(x(2 * n), x(size - 1 - 2 * n)), n);
  }
  __device__ float unpack(const float* row, Index k) const {
    const Index n = (k % 2 == 0 ? k : size - 1 - k) / 2;
    const float2 c = rotated(reinterpret_cast<const float2*>(row)[n], n);
    return k % 2 == 0 ? c.x : -c.y;
  }
};

/// A BinMap in device memory.
struct Bank {
  const int* first;
  const int* starts;
  const float* weights;
  Index count;

  Bank(Operation& operation, const BinMap& bands)
      : first(operation.table(bands.first)),
        starts(operation.table(bands.starts)),
        weights(operation.table(bands.weights)),
        count(bands.outputs()) {}

  constexpr int width(Index b) const { return starts[b + 1] - starts[b]; }
  constexpr Index first_ending_after(Index bin) const {
    Index low = 0;
    for (Index high = count; low < high;) {
      const Index middle = (low + high) / 2;
      if (first[middle] + width(middle) > bin) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }
};

__device__ float2& bin_at(const View<float>& spectrum, Index row, Index bin) {
  return reinterpret_cast<float2*>(spectrum.row(row))[bin];
}

}  // namespace

Batch CudaBackend::resample(const Batch& signals, const Batch& taps, Resampling resampling,
                            const std::vector<Shape>& output_shapes) {
  Operation operation(*context_);
  Batch result = operation.allocate(output_shapes);
  const Views in = operation.views(signals);
  const Views filters = operation.views(taps);
  const Views out = operation.views(result);
  // y[j] = Σ_i x[i] · taps[j · down + delay − i · up]; 1 × samples
  Elements(operation, output_shapes).for_each([=] __device__(int i, Index, Index j) {
    out[i](0, j) = resampled(in[i], filters[i], resampling, j);
  });
  return result;
}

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

Batch CudaBackend::local_cosines(const Batch& signals, const CosineBlocks& blocks) {
  Operation operation(*context_);
  const Index size = blocks.size;
  const Index overlap = blocks.overlap();
  Batch result = operation.allocate(blocks.coefficient_shapes(signals));
  const Batch packed = operation.allocate(with_cols(result, size));
  const Views in = operation.views(signals);
  const Views middle = operation.views(packed);
  const Views out = operation.views(result);
  const float* ramp = operation.table(blocks.ramp);
  const Dct dct(operation, size);
  // z of the folded signal; blocks × size/2, complex
  Elements(operation, with_cols(result, size / 2))
      .for_each([=] __device__(int i, Index b, Index n) {
        const View<float> signal = in[i];
        const auto padded = [&](Index s) { return s < signal.cols ? signal.data[s] : 0.0F; };
        const Index length = middle[i].rows * size;
        dct.pack(
            [&](Index j) { return folded(padded, length, size, ramp, overlap, 1, b * size + j); },
            middle[i].row(b), n);
      });
  fft_.complex(packed, CUFFT_FORWARD);
  // X[b,k] + 0i; blocks × size, complex
  Elements(operation, packed.shapes()).for_each([=] __device__(int i, Index b, Index k) {
    reinterpret_cast<float2*>(out[i].row(b))[k] = make_float2(dct.unpack(middle[i].row(b), k), 0);
  });
  return result;
}

Batch CudaBackend::inverse_local_cosines(const Batch& coefficients, const CosineBlocks& blocks,
                                         const std::vector<Shape>& signal_shapes) {
  Operation operation(*context_);
  const Index size = blocks.size;
  const Index overlap = blocks.overlap();
  Batch signals = operation.allocate(signal_shapes);
  const Batch packed = operation.allocate(with_cols(coefficients, size));
  const Views in = operation.views(coefficients);
  const Views middle = operation.views(packed);
  const Views out = operation.views(signals);
  const float* ramp = operation.table(blocks.ramp);
  const Dct dct(operation, size);
  // z of the coefficients, since the DCT-IV is its own inverse; blocks × size/2, complex
  Elements(operation, with_cols(packed, size / 2))
      .for_each([=] __device__(int i, Index b, Index n) {
        dct.pack([&](Index k) { return in[i](b, 2 * k); }, middle[i].row(b), n);
      });
  fft_.complex(packed, CUFFT_FORWARD);
  // Each sample unfolds from its own block and the one beside it; 1 × samples
  Elements(operation, signal_shapes).for_each([=] __device__(int i, Index, Index n) {
    const View<float> rows = middle[i];
    const auto joined = [&](Index s) { return dct.unpack(rows.row(s / size), s % size); };
    out[i](0, n) = folded(joined, rows.rows * size, size, ramp, overlap, -1, n);
  });
  return signals;
}

Batch CudaBackend::split_bands(const Batch& spectra, const BinMap& bands, Index size) {
  Operation operation(*context_);
  Batch result = operation.allocate(band_shapes(spectra, bands, size));
  const Views in = operation.views(spectra);
  const Views out = operation.views(result);
  const Bank bank(operation, bands);
  // y[t · bands + b, j] = weights_b[j] X[t, first[b] + j] / size; (frames · bands) × size, complex
  Elements(operation, with_cols(result, size)).for_each([=] __device__(int i, Index row, Index j) {
    const Index b = row % bank.count;
    float2 value = make_float2(0, 0);
    if (j < bank.width(b)) {
      const float2 x = bin_at(in[i], row / bank.count, bank.first[b] + j);
      const float gain = bank.weights[bank.starts[b] + j] / static_cast<float>(size);
      value = make_float2(gain * x.x, gain * x.y);
    }
    bin_at(out[i], row, j) = value;
  });
  fft_.complex(result, CUFFT_INVERSE);
  return result;
}

void CudaBackend::join_bands(const Batch& coefficients, const BinMap& bands, const Batch& spectra) {
  Operation operation(*context_);
  fft_.complex(coefficients, CUFFT_FORWARD);
  const Views in = operation.views(coefficients);
  const Views out = operation.views(spectra);
  const Bank bank(operation, bands);
  // Each bin gathers from the bands that cover it, so no atomics are needed; frames × bins, complex
  Elements(operation, magnitude_shapes(spectra, 1))
      .for_each([=] __device__(int i, Index t, Index f) {
        float2 sum = bin_at(out[i], t, f);
        for (Index b = bank.first_ending_after(f); b < bank.count && bank.first[b] <= f; ++b) {
          const Index j = f - bank.first[b];
          const float2 y = bin_at(in[i], t * bank.count + b, j);
          sum.x += bank.weights[bank.starts[b] + j] * y.x;
          sum.y += bank.weights[bank.starts[b] + j] * y.y;
        }
        if (f == 0 || 2 * f + 2 == out[i].cols) sum.y = 0;
        bin_at(out[i], t, f) = sum;
      });
}

}  // namespace unweave::cuda
