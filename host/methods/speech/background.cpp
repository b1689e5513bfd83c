#include "host/methods/speech/background.hpp"

#include <algorithm>
#include <cmath>

#include "host/core/arithmetic.hpp"

namespace unweave {

// The lesser of the mean in the pauses and of a low quantile, which keeps speech that has no pauses
// from being taken for noise.
SteadyBackground steady_background(Backend& backend, const Batch& powers) {
  constexpr double kQuietPart = 0.15;
  constexpr double kLowQuantile = 0.1;
  const Pauses pauses =
      backend.find_pauses(smoothed_frame_sums(backend, powers),
                          smoothed_frame_sums(backend, backend.logarithm(powers)), kQuietPart);
  const Batch low = backend.sounding_quantiles(powers, pauses.sounding, kLowQuantile);
  const Batch both = backend.zeros(with_rows(powers, 2));
  copy_to(backend, both.rows(0, 1), backend.matmul(pauses.weights, powers, false));
  // The power of noise is exponentially distributed, which gives its mean from a quantile.
  add_to(backend, both.rows(1, 1), low, static_cast<float>(-1 / std::log(1 - kLowQuantile)));
  return {backend.quantiles(both, 0), pauses.sounding, low};
}

Batch audible_part(Backend& backend, const Batch& powers, const Bands& bands) {
  constexpr double kLowestHz = 50;
  Matrix heard(1, bands.size());
  for (Index f = 0; f < heard.cols; ++f) heard(0, f) = bands.centres[f] < kLowestHz ? 0 : 1;
  return backend.hadamard(powers,
                          backend.upload({heard}).repeat(powers.size()).broadcast_to(powers));
}

Batch background_features(Backend& backend, const Batch& powers, const SteadyBackground& steady,
                          const Axes& axes) {
  // The bands that even a telephone has.
  const std::vector<double>& hz = axes.bands.centres;
  const auto lowest = std::ranges::lower_bound(hz, 200);
  return backend.background_features(
      {.frame_powers = smoothed_frame_sums(backend, audible_part(backend, powers, axes.bands)),
       .sounding = steady.sounding,
       .steady = audible_part(backend, steady.powers, axes.bands),
       .low = steady.low,
       .usual = backend.sounding_quantiles(powers, steady.sounding, 0.4),
       .speech_bands = {lowest - hz.begin(), std::ranges::upper_bound(hz, 3400) - lowest},
       .frame_seconds = axes.frame_seconds});
}

Batch held_powers(Backend& backend, const Batch& powers, Index radius) {
  using Statistic = Filter::Statistic;
  const Batch smoothed = backend.filter(powers, {Statistic::mean, 1});
  return backend.filter(backend.filter(smoothed, {Statistic::minimum, radius}),
                        {Statistic::maximum, radius});
}

}  // namespace unweave
