#pragma once

#include <fftw3.h>

#include "kernels/batch.hpp"

namespace unweave::cpu {

/// An FFTW plan between two aligned arrays. It is estimated, not timed, so every run rounds alike.
class Fft {
 public:
  /// None is normalised. The DCT-IV has FFTW's factor of 2.
  enum class Kind { real_to_complex, complex_to_real, forward, backward, dct4 };

  Fft(Kind kind, Index size);
  Fft(const Fft&) = delete;
  Fft& operator=(const Fft&) = delete;
  ~Fft();

  /// Complex values are interleaved. May overwrite `in`. Threads may call it at once.
  void operator()(float* in, float* out) const;

 private:
  Kind kind_;
  fftwf_plan plan_;
};

}  // namespace unweave::cpu
