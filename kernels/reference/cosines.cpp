// cos(π(k + ½)(n + ½)/size) is the real part of modulation(n) · e^(−2πi·k·n/(2 size)) · phase(k),
// so each sum is a DFT of twice the size.
#include "kernels/reference/backend.hpp"
#include "kernels/reference/dft.hpp"

namespace unweave::reference {
namespace {

Complex half_step(double position, Index size) {
  return std::polar(1.0, -std::numbers::pi * position / static_cast<double>(2 * size));
}

Complex phase(Index k, Index size) {
  return std::sqrt(2 / static_cast<double>(size)) * half_step(static_cast<double>(k) + 0.5, size);
}

/// Calls body(sample, slot, window · modulation) for the samples under block b's window.
template <class Body>
void for_each_sample(const CosineBlocks& blocks, Index count, Index b, Index length,
                     const Body& body) {
  const Index size = blocks.size;
  const Index left = b > 0 ? blocks.overlap() : 0;
  const Index right = b + 1 < count ? blocks.overlap() : 0;
  for (Index n = -left; n < size + right && b * size + n < length; ++n) {
    const double window = n < left            ? blocks.ramp[left + n]
                          : n >= size - right ? blocks.ramp[size + right - 1 - n]
                                              : 1;
    body(b * size + n, (n + 2 * size) % (2 * size),
         window * half_step(static_cast<double>(n), size));
  }
}

}  // namespace

Batch ReferenceBackend::local_cosines(const Batch& signals, const CosineBlocks& blocks) {
  const Dft dft(2 * blocks.size, -1);
  Batch result = zeros(blocks.coefficient_shapes(signals));
  for (Index i = 0; i < signals.size(); ++i) {
    const auto x = at(signals, i);
    const auto out = at(result, i);
    for (Index b = 0; b < out.rows; ++b) {
      std::vector<Complex> frame(2 * blocks.size);
      for_each_sample(blocks, out.rows, b, x.cols, [&](Index sample, Index slot, Complex gain) {
        frame[slot] = gain * x(0, sample);
      });
      frame = dft(frame);
      for (Index k = 0; k < blocks.size; ++k)
        out(b, 2 * k) = (frame[k] * phase(k, blocks.size)).real();
    }
  }
  return result;
}

Batch ReferenceBackend::inverse_local_cosines(const Batch& coefficients, const CosineBlocks& blocks,
                                              const std::vector<Shape>& signal_shapes) {
  const Dft dft(2 * blocks.size, -1);
  Batch signals = zeros(signal_shapes);
  for (Index i = 0; i < signals.size(); ++i) {
    const auto x = at(signals, i);
    const auto in = at(coefficients, i);
    for (Index b = 0; b < in.rows; ++b) {
      std::vector<Complex> frame(2 * blocks.size);
      for (Index k = 0; k < blocks.size; ++k) frame[k] = in(b, 2 * k) * phase(k, blocks.size);
      frame = dft(frame);
      for_each_sample(blocks, in.rows, b, x.cols, [&](Index sample, Index slot, Complex gain) {
        x(0, sample) += (gain * frame[slot]).real();
      });
    }
  }
  return signals;
}

}  // namespace unweave::reference
