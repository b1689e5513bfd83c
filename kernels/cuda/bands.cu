#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"

namespace unweave::cuda {
namespace {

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
