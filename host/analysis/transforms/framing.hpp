// Chooses the STFT's window and hop.
#pragma once

#include "kernels/backend.hpp"
#include "unweave/settings.hpp"

namespace unweave {

/// A method's own framing, in time, so that it holds at any sample rate.
struct FramingDefaults {
  double window_seconds = 0.128;
  Index hops_per_window = 4;
  bool hamming = false;  ///< in the place of Hann
};

/// A periodic Hann window.
Framing hann_framing(Index size, Index hop);

/// The root of that.
Framing sine_framing(Index size, Index hop);

/// The nearest multiple of 16 that both FFTW and cuFFT transform quickly.
Index fast_size_near(double samples);

/// How many steps make up a span, and at least one.
Index steps_within(double span, double step);

/// Throws UsageError if some samples would weigh so little that the inverse amplifies errors.
void check_invertible(const Framing& framing);

/// The framing that the settings ask for. Throws InputError if a hop that was given alone does
/// not suit this rate's window.
Framing choose_framing(const Settings& settings, int sample_rate, FramingDefaults defaults = {});

}  // namespace unweave
