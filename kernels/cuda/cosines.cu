// A DCT-IV of size N is a complex FFT of size N/2 between two rotations:
//   z[n] = (x[2n] + i x[N−1−2n]) r[n],   c = FFT(z) ⊙ r,   X[2k] = Re c[k],   X[N−1−2k] = −Im c[k]
// with r[n] = e^(−iπ(n + ⅛)/N).
#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"
#include "kernels/formulas.hpp"

namespace unweave::cuda {
namespace {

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

}  // namespace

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

}  // namespace unweave::cuda
