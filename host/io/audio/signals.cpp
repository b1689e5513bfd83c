#include "host/io/audio/signals.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>

namespace unweave {

float peak_of(std::span<const float> samples) {
  // The bits of magnitudes have their order, and unlike a maximum of floats this is vectorised.
  std::int32_t bits = 0;
  for (const float sample : samples)
    bits = std::max(bits, std::bit_cast<std::int32_t>(std::abs(sample)));
  return std::bit_cast<float>(bits);
}

// Several sums side by side run as vectors, and their order is the same on any processor.
double energy_of(std::span<const float> samples) {
  constexpr std::size_t kLanes = 8;
  std::array<double, kLanes> sums{};
  std::size_t i = 0;
  for (; i + kLanes <= samples.size(); i += kLanes) {
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      sums[lane] += double{samples[i + lane]} * samples[i + lane];
  }
  for (; i < samples.size(); ++i) sums[0] += double{samples[i]} * samples[i];
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

double level_of_peak(float peak) {
  return peak > 0 ? std::exp2(std::ilogb(peak)) : 1;
}

Matrix channel_of(std::span<const float> samples, Index channels, Index channel, double gain) {
  Matrix signal(1, std::ssize(samples) / channels);
  for (Index i = 0; i < signal.cols; ++i)
    signal.values[i] = static_cast<float>(gain * samples[i * channels + channel]);
  return signal;
}

Audio interleave(int sample_rate, std::span<const Matrix> signals, double gain) {
  Audio audio{sample_rate, static_cast<int>(signals.size()),
              std::vector<float>(signals.size() * signals[0].values.size())};
  for (Index channel = 0; channel < audio.channels; ++channel) {
    const std::vector<float>& values = signals[channel].values;
    for (Index i = 0; i < std::ssize(values); ++i) {
      audio.samples[i * audio.channels + channel] = static_cast<float>(gain * values[i]);
    }
  }
  return audio;
}

}  // namespace unweave
