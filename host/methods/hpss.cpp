// Harmonic sounds are lines along time, and percussive ones lines along frequency. A median in
// each direction keeps the one and removes the other.
#include <algorithm>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/shared/masking.hpp"

namespace unweave {
namespace {

constexpr double kRadiusSeconds = 0.5;
constexpr double kRadiusHz = 60;
constexpr Index kLongestRadius = 64;
constexpr float kMaskExponent = 2;

Estimates separate(const Mixtures& mixtures, const Settings& settings) {
  Backend& backend = mixtures.backend;
  const Framing framing = choose_framing(settings, mixtures.sample_rate);
  const Analysis analysis = analyze(mixtures, framing, pooled_bands(framing, mixtures.sample_rate));
  const auto median = [&](double span, double step, Filter::Along along) {
    return backend.filter(
        analysis.magnitudes,
        {Filter::Statistic::median, std::min(steps_within(span, step), kLongestRadius), along});
  };
  const Batch shares =
      interleaved(backend, {median(kRadiusSeconds, analysis.frame_seconds, Filter::Along::frames),
                            median(kRadiusHz, analysis.bands.centres[1], Filter::Along::bins)});
  return synthesize(mixtures, analysis, shares, choose_mask(settings, kMaskExponent));
}

}  // namespace

Method hpss_method() {
  return {.name = "hpss",
          .summary = "harmonic from percussive sound, by median filters",
          .settings = masking_settings(),
          .separate = separate,
          .stems = named_stems({"harmonic", "percussive"})};
}

}  // namespace unweave
