#include "host/corpus/clocks/time_warp.hpp"

#include <Eigen/Core>
#include <cmath>
#include <numeric>

#include "host/analysis/transforms/filter_bank.hpp"

namespace unweave {
namespace {

// soxr can vary its rate too, but does not say to a part of a sample where it then is.
constexpr Index kZeros = 24;
constexpr Index kPhases = 2048;
using Taps = Eigen::Matrix<float, 2 * kZeros, 1>;

/// For each part of a sample, from 0 to 1.
const std::vector<Taps>& interpolators() {
  static const std::vector<Taps> kAll = [] {
    std::vector<Taps> all(kPhases + 1);
    for (Index phase = 0; phase <= kPhases; ++phase) {
      for (Index n = 0; n < 2 * kZeros; ++n)
        all[phase][n] = windowed_sinc(
            static_cast<double>(n + 1 - kZeros) - static_cast<double>(phase) / kPhases, kZeros);
    }
    return all;
  }();
  return kAll;
}

}  // namespace

double TimeWarp::lag_at(Index frame) const {
  const auto from = [frame](const Knot& knot, double drift) {
    return knot.lag + drift * static_cast<double>(frame - knot.frame);
  };
  const auto next = std::ranges::upper_bound(knots_, frame, {}, &Knot::frame);
  if (next == knots_.begin()) return from(*next, next->drift);
  const Knot& last = next[-1];
  if (next == knots_.end()) return from(last, last.drift);
  if (next->follows_jump)
    return from(2 * frame < last.frame + next->frame ? last : *next, last.drift);
  return from(last, (next->lag - last.lag) / static_cast<double>(next->frame - last.frame));
}

double TimeWarp::mean_drift() const {
  const Index frames = knots_.back().frame - knots_.front().frame;
  return frames == 0
             ? knots_.front().drift
             : (knots_.back().lag - knots_.front().lag + dropped()) / static_cast<double>(frames);
}

std::vector<double> TimeWarp::jumps() const {
  std::vector<double> all;
  for (auto knot = knots_.begin() + 1; knot < knots_.end(); ++knot) {
    if (knot->follows_jump)
      all.push_back(knot->lag - knot[-1].lag -
                    knot[-1].drift * static_cast<double>(knot->frame - knot[-1].frame));
  }
  return all;
}

double TimeWarp::dropped() const {
  const std::vector<double> all = jumps();
  return -std::accumulate(all.begin(), all.end(), 0.0);
}

IndexRange TimeWarp::source_of(IndexRange frames) const {
  std::vector lags = {lag_at(frames.first), lag_at(frames.end())};
  for (auto knot = std::ranges::upper_bound(knots_, frames.first, {}, &Knot::frame);
       knot != knots_.end() && knot->frame < frames.end(); ++knot)
    lags.push_back(knot->lag);
  const auto [least, most] = std::ranges::minmax(lags);
  constexpr Index kDriftBesideJump = 256;
  return IndexRange{frames.first + std::llround(least), frames.count + std::llround(most - least)}
      .widened(kZeros + kDriftBesideJump);
}

std::vector<float> TimeWarp::resampled(IndexRange frames, IndexRange source,
                                       std::span<const float> samples, Index recorded) const {
  const std::vector<Taps>& taps = interpolators();
  std::vector<float> out(frames.count);
  for (Index t = frames.first; t < frames.end(); ++t) {
    const double place = static_cast<double>(t) + lag_at(t);
    const auto whole = static_cast<Index>(place);
    const Index first = whole + 1 - kZeros - source.first;
    if (place < 0 || whole >= recorded || first < 0 || first + 2 * kZeros > source.count) continue;
    const auto phase =
        static_cast<Index>(2 * kPhases * (place - static_cast<double>(whole)) + 1) / 2;
    out[t - frames.first] = taps[phase].dot(Taps::Map(&samples[first]));
  }
  return out;
}

}  // namespace unweave
