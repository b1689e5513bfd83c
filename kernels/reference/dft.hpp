#pragma once

#include <complex>
#include <numbers>
#include <vector>

#include "kernels/batch.hpp"

namespace unweave::reference {

using Complex = std::complex<double>;

/// y[f] = Σ_i x[i] e^(sign·2πi·f·i/n). It is independent of FFTW, which both the CPU back end and
/// the emulated cuFFT use.
class Dft {
 public:
  Dft(Index size, int sign) : roots_(size) {
    for (Index i = 0; i < size; ++i) {
      const double turns = static_cast<double>(i) / static_cast<double>(size);
      roots_[i] = std::polar(1.0, sign * 2 * std::numbers::pi * turns);
    }
  }

  /// With p the least prime factor of n, the sum splits into the DFTs of the p interleaved parts.
  std::vector<Complex> operator()(const std::vector<Complex>& x) const {
    const Index n = std::ssize(x);
    if (n == 1) return x;
    Index p = 2;
    while (n % p != 0) ++p;
    const Index root_step = std::ssize(roots_) / n;
    std::vector<Complex> y(n);
    std::vector<Complex> part(n / p);
    for (Index phase = 0; phase < p; ++phase) {
      for (Index i = 0; i < n / p; ++i) part[i] = x[i * p + phase];
      const std::vector<Complex> transformed = (*this)(part);
      for (Index f = 0; f < n; ++f) {
        y[f] += roots_[(f * phase % n) * root_step] * transformed[f % (n / p)];
      }
    }
    return y;
  }

 private:
  std::vector<Complex> roots_;
};

/// Bin f of row t of a spectrum.
inline Complex& bin_at(const View<double>& spectrum, Index t, Index f) {
  return reinterpret_cast<Complex*>(spectrum.row(t))[f];
}

}  // namespace unweave::reference
