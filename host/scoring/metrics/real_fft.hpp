#pragma once

#include <fftw3.h>

#include <Eigen/Core>

#include "kernels/batch.hpp"

namespace unweave {

/// An FFT in double precision, for measuring on the host. One thread uses it at a time.
class RealFft {
 public:
  explicit RealFft(Index size);
  RealFft(const RealFft&) = delete;
  RealFft& operator=(const RealFft&) = delete;
  ~RealFft();

  Eigen::Map<Eigen::ArrayXd> signal() { return {signal_, size_}; }
  Eigen::Map<Eigen::ArrayXcd> spectrum() {
    return {reinterpret_cast<std::complex<double>*>(spectrum_), size_ / 2 + 1};
  }
  /// Keeps the signal.
  void forward() { fftw_execute_dft_r2c(plans_.forward, signal_, spectrum_); }
  /// Is not normalised, and overwrites the spectrum.
  void backward() { fftw_execute_dft_c2r(plans_.backward, spectrum_, signal_); }

 private:
  struct Plans {
    fftw_plan forward = nullptr;
    fftw_plan backward = nullptr;
  };

  Index size_;
  double* signal_;
  fftw_complex* spectrum_;
  Plans plans_;
};

}  // namespace unweave
