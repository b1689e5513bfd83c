// Harmonic sounds are lines along time, and percussive ones lines along frequency. A median in
// each direction keeps the one and removes the other.
#include <algorithm>

#include "host/arithmetic.hpp"
#include "host/methods/masking.hpp"
#include "host/transforms/framing.hpp"

namespace unweave {
namespace {

constexpr double kReachSeconds = 0.5;
constexpr double kReachHz = 60;
constexpr Index kLongestReach = 64;
constexpr float kMaskExponent = 2;

}  // namespace

std::vector<Estimate> separate_hpss(const Mixtures& mixtures, const Settings& settings) {
  Backend& backend = mixtures.backend;
  const Framing framing = choose_framing(settings, mixtures.sample_rate);
  const Analysis analysis = analyze(mixtures, framing, pooled_bands(framing, mixtures.sample_rate));
  const auto median = [&](double span, double step, Filter::Along along) {
    return backend.filter(
        analysis.magnitudes,
        {Filter::Statistic::median, std::min(steps_within(span, step), kLongestReach), along});
  };
  const Batch shares = backend.zeros(analysis.magnitudes.repeat(2).shapes());
  copy_to(backend, shares.every(2, 0),
          median(kReachSeconds, analysis.frame_seconds, Filter::Along::frames));
  copy_to(backend, shares.every(2, 1),
          median(kReachHz, analysis.bands.centres[1], Filter::Along::bins));
  return synthesize(mixtures, analysis, shares, choose_mask(settings, kMaskExponent));
}

}  // namespace unweave
