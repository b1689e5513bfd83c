// Chooses the STFT's window and hop.
#pragma once

#include <optional>

#include "kernels/backend.hpp"

namespace unweave {

/// A framing in time, so that it holds at any sample rate, unless its sizes are fixed in samples.
struct FramingChoice {
  double window_seconds = 0.128;
  Index hops_per_window = 4;
  bool hamming = false;  ///< in the place of Hann
  std::optional<Index> window = {};
  std::optional<Index> hop = {};

  Index window_at(int sample_rate) const;
  Index hop_at(int sample_rate) const {
    return hop.value_or(window_at(sample_rate) / hops_per_window);
  }
  /// Throws InputError if a hop that was fixed alone does not suit this rate's window.
  Framing at(int sample_rate) const;
  /// Without the fixed sizes that this rate would give anyway.
  FramingChoice simplest_at(int sample_rate) const;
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

}  // namespace unweave
