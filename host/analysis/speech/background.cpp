#include "host/analysis/speech/background.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

/// The mean ratio in dB of two quantiles, in the bands that even a telephone has.
double mean_ratio_db(const Matrix& upper, const Matrix& lower, const Bands& bands) {
  double sum = 0;
  double count = kTiny;
  for (Index f = 0; f < bands.size(); ++f) {
    if (bands.centres[f] < 200 || bands.centres[f] > 3400) continue;
    sum += std::min(decibels(upper(0, f), lower(0, f) + kTiny), -kLeastDb);
    ++count;
  }
  return sum / count;
}

}  // namespace

// The lesser of the mean in the pauses and of a low quantile, which keeps speech that has no pauses
// from being taken for noise.
SteadyBackground steady_background(Backend& backend, const Batch& powers) {
  constexpr double kQuietPart = 0.15;
  constexpr double kLowQuantile = 0.1;
  SteadyBackground found;
  const auto [frame_powers, scores] =
      download_together(backend, smoothed_frame_sums(backend, powers),
                        smoothed_frame_sums(backend, backend.logarithm(powers)));
  std::vector<Matrix> pauses;
  for (Index clip = 0; clip < powers.size(); ++clip) {
    found.sounding.push_back(sounding_frames(frame_powers[clip]));
    pauses.push_back(quietest_frames(scores[clip], found.sounding.back(), kQuietPart));
  }
  auto [steady, low] =
      download_together(backend, backend.matmul(backend.upload(pauses), powers, false),
                        backend.quantiles(powers.rows(found.sounding), kLowQuantile));
  found.low = std::move(low);
  // The power of noise is exponentially distributed, which gives its mean from a quantile.
  const auto to_mean = static_cast<float>(-1 / std::log(1 - kLowQuantile));
  for (std::size_t clip = 0; clip < steady.size(); ++clip) {
    for (Index f = 0; f < steady[clip].cols; ++f)
      steady[clip](0, f) = std::min(steady[clip](0, f), to_mean * found.low[clip](0, f));
  }
  found.powers = backend.upload(steady);
  return found;
}

Batch audible_part(Backend& backend, const Batch& powers, const Bands& bands) {
  constexpr double kLowestHz = 50;
  Matrix heard(1, bands.size());
  for (Index f = 0; f < heard.cols; ++f) heard(0, f) = bands.centres[f] < kLowestHz ? 0 : 1;
  return backend.hadamard(powers,
                          backend.upload({heard}).repeat(powers.size()).broadcast_to(powers));
}

std::vector<Signs> background_signs(Backend& backend, const Batch& powers,
                                    const SteadyBackground& steady, const Axes& axes) {
  const auto [frame_powers, steady_powers, usual] = download_together(
      backend, smoothed_frame_sums(backend, audible_part(backend, powers, axes.bands)),
      audible_part(backend, steady.powers, axes.bands),
      backend.quantiles(powers.rows(steady.sounding), 0.4));
  std::vector<Signs> signs;
  for (Index clip = 0; clip < powers.size(); ++clip) {
    const auto [first, count] = steady.sounding[clip];
    const float* all = frame_powers[clip].row(0);
    std::vector<float> frames(all + first, all + first + count);
    std::ranges::sort(frames);
    const double mean =
        std::accumulate(frames.begin(), frames.end(), 0.0) / static_cast<double>(count);
    const double swell = decibels(sum_of(usual[clip]), sum_of(steady.low[clip]) + kTiny);
    const double seconds = static_cast<double>(count) * axes.frame_seconds;
    signs.push_back({{"pauses_db", decibels(frames[quantile_rank(0.03, count)], mean)},
                     {"quiet_db", decibels(frames[quantile_rank(0.15, count)], mean)},
                     {"steady_db", decibels(sum_of(steady_powers[clip]), mean)},
                     {"swell_db", std::min(swell, -kLeastDb)},
                     {"flutter_db", mean_ratio_db(usual[clip], steady.low[clip], axes.bands)},
                     {"log_seconds", std::log(std::clamp(seconds, 1.0, 8.0))}});
    // The longer a clean clip is, the surer it is to have a pause.
    Signs& own = signs.back();
    own["pauses_by_length"] = own["pauses_db"] * own["log_seconds"];
    own["steady_by_length"] = own["steady_db"] * own["log_seconds"];
  }
  return signs;
}

Batch held_powers(Backend& backend, const Batch& powers, Index radius) {
  using Statistic = Filter::Statistic;
  const Batch smoothed = backend.filter(powers, {Statistic::mean, 1});
  return backend.filter(backend.filter(smoothed, {Statistic::minimum, radius}),
                        {Statistic::maximum, radius});
}

}  // namespace unweave
