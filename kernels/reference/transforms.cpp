#include "kernels/reference/backend.hpp"
#include "kernels/reference/dft.hpp"

namespace unweave::reference {
namespace {

// cos(π(k + ½)(n + ½)/size) is the real part of modulation(n) · e^(−2πi·k·n/(2 size)) · phase(k),
// so each sum is a DFT of twice the size.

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

Batch ReferenceBackend::resample(const Batch& signals, const Batch& taps, Resampling resampling,
                                 const std::vector<Shape>& output_shapes) {
  Batch result = zeros(output_shapes);
  for (Index item = 0; item < result.size(); ++item) {
    const auto x = at(signals, item);
    const auto h = at(taps, item);
    const auto y = at(result, item);
    std::vector<double> filtered(x.cols * resampling.up + h.cols);
    for (Index i = 0; i < x.cols; ++i) {
      for (Index tap = 0; tap < h.cols; ++tap)
        filtered[i * resampling.up + tap] += x(0, i) * h(0, tap);
    }
    for (Index j = 0; j < y.cols; ++j) {
      const Index position = j * resampling.down + resampling.delay;
      if (position < std::ssize(filtered)) y(0, j) = filtered[position];
    }
  }
  return result;
}

Batch ReferenceBackend::stft(const Batch& signals, const Framing& framing) {
  const Dft dft(framing.size(), -1);
  Batch spectra = zeros(framing.spectra_shapes(signals));
  for (Index item = 0; item < signals.size(); ++item) {
    const auto signal = at(signals, item);
    const auto spectrum = at(spectra, item);
    for (Index t = 0; t < spectrum.rows; ++t) {
      std::vector<Complex> frame(framing.size());
      for (Index i = 0; i < framing.size(); ++i) {
        const Index sample = framing.first_sample(t) + i;
        if (sample >= 0 && sample < signal.cols) frame[i] = framing.window[i] * signal(0, sample);
      }
      frame = dft(frame);
      for (Index f = 0; f < framing.bins(); ++f) {
        spectrum(t, 2 * f) = frame[f].real();
        spectrum(t, 2 * f + 1) = frame[f].imag();
      }
    }
  }
  return spectra;
}

Batch ReferenceBackend::istft(const Batch& spectra, const Framing& framing,
                              const std::vector<Shape>& signal_shapes) {
  const Index size = framing.size();
  const Dft inverse_dft(size, +1);
  Batch signals = zeros(signal_shapes);
  for (Index item = 0; item < signals.size(); ++item) {
    const auto signal = at(signals, item);
    const auto spectrum = at(spectra, item);
    std::vector<double> window_energy(signal.cols);
    for (Index t = 0; t < spectrum.rows; ++t) {
      std::vector<Complex> frame(size);
      for (Index f = 0; f < framing.bins(); ++f) {
        frame[f] = {spectrum(t, 2 * f), spectrum(t, 2 * f + 1)};
        frame[(size - f) % size] = std::conj(frame[f]);
      }
      frame = inverse_dft(frame);
      for (Index i = 0; i < size; ++i) {
        const Index sample = framing.first_sample(t) + i;
        if (sample < 0 || sample >= signal.cols) continue;
        const double window = framing.window[i];
        signal(0, sample) += window * frame[i].real() / static_cast<double>(size);
        window_energy[sample] += window * window;
      }
    }
    for (Index sample = 0; sample < signal.cols; ++sample) {
      signal(0, sample) /= window_energy[sample];
    }
  }
  return signals;
}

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

Batch ReferenceBackend::split_bands(const Batch& spectra, const BinMap& bands, Index size) {
  const Dft inverse_dft(size, +1);
  Batch result = zeros(band_shapes(spectra, bands, size));
  for (Index i = 0; i < result.size(); ++i) {
    for (Index row = 0; row < result.shape(i).rows; ++row) {
      const Index b = row % bands.outputs();
      std::vector<Complex> band(size);
      for (Index j = 0; j < bands.starts[b + 1] - bands.starts[b]; ++j) {
        band[j] = double{bands.weights[bands.starts[b] + j]} *
                  bin_at(at(spectra, i), row / bands.outputs(), bands.first[b] + j);
      }
      band = inverse_dft(band);
      for (Index m = 0; m < size; ++m)
        bin_at(at(result, i), row, m) = band[m] / static_cast<double>(size);
    }
  }
  return result;
}

void ReferenceBackend::join_bands(const Batch& coefficients, const BinMap& bands,
                                  const Batch& spectra) {
  const Index size = coefficients.shape(0).cols / 2;
  const Dft dft(size, -1);
  for (Index i = 0; i < spectra.size(); ++i) {
    const auto out = at(spectra, i);
    for (Index row = 0; row < coefficients.shape(i).rows; ++row) {
      const Index t = row / bands.outputs();
      const Index b = row % bands.outputs();
      const Complex* samples = &bin_at(at(coefficients, i), row, 0);
      const std::vector<Complex> band = dft({samples, samples + size});
      for (Index j = 0; j < bands.starts[b + 1] - bands.starts[b]; ++j)
        bin_at(out, t, bands.first[b] + j) += double{bands.weights[bands.starts[b] + j]} * band[j];
      out(t, 1) = out(t, out.cols - 1) = 0;
    }
  }
}

}  // namespace unweave::reference
