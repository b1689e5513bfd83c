#include "host/analysis/transforms/framing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "unweave/error.hpp"

namespace unweave {
namespace {

bool has_only_small_factors(Index size) {
  for (const Index prime : {2, 3, 5}) {
    while (size % prime == 0) size /= prime;
  }
  return size == 1;
}

}  // namespace

Framing hann_framing(Index size, Index hop) {
  Framing framing{std::vector<float>(size), hop};
  for (Index i = 0; i < size; ++i) {
    const double turns = static_cast<double>(i) / static_cast<double>(size);
    framing.window[i] = static_cast<float>(0.5 - 0.5 * std::cos(2 * std::numbers::pi * turns));
  }
  return framing;
}

Index fast_size_near(double samples) {
  constexpr Index kStep = 16;
  const Index middle = std::max<Index>(std::llround(samples / kStep), 1);
  for (Index distance = 0;; ++distance) {
    if (has_only_small_factors(middle + distance)) return kStep * (middle + distance);
    if (has_only_small_factors(middle - distance)) return kStep * (middle - distance);
  }
}

Framing sine_framing(Index size, Index hop) {
  Framing framing = hann_framing(size, hop);
  for (float& value : framing.window) value = std::sqrt(value);
  return framing;
}

Index steps_within(double span, double step) {
  return std::max<Index>(std::llround(span / step), 1);
}

void check_invertible(const Framing& framing) {
  constexpr double kLeastRelativeEnergy = 0.01;
  std::vector<double> energies(framing.hop);
  for (Index i = 0; i < framing.size(); ++i) {
    energies[i % framing.hop] += framing.window[i] * framing.window[i];
  }
  const auto [least, most] = std::minmax_element(energies.begin(), energies.end());
  if (*least < kLeastRelativeEnergy * *most) {
    throw UsageError(fmt::format(
        "--hop {} leaves gaps between windows of {} samples, so the audio cannot be rebuilt; "
        "use {} or less",
        framing.hop, framing.size(), framing.size() * 3 / 4));
  }
}

Index FramingChoice::window_at(int sample_rate) const {
  return window.value_or(fast_size_near(window_seconds * sample_rate));
}

FramingChoice FramingChoice::simplest_at(int sample_rate) const {
  FramingChoice own = *this;
  if (window == fast_size_near(window_seconds * sample_rate)) own.window.reset();
  if (hop == window_at(sample_rate) / hops_per_window) own.hop.reset();
  return own;
}

Framing FramingChoice::at(int sample_rate) const {
  Framing framing = hann_framing(window_at(sample_rate), hop_at(sample_rate));
  if (hamming) {
    for (float& value : framing.window) value = 0.08F + 0.92F * value;
  }
  try {
    check_invertible(framing);
  } catch (const UsageError& error) {
    throw InputError(fmt::format("at {} Hz, {}", sample_rate, error.what()));
  }
  return framing;
}

}  // namespace unweave
