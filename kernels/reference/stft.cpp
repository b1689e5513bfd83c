#include "kernels/reference/backend.hpp"
#include "kernels/reference/dft.hpp"

namespace unweave::reference {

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

}  // namespace unweave::reference
