// Harmonic sounds are lines along time, and percussive ones lines along frequency. A median in
// each direction keeps the one and removes the other.
#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"

namespace unweave {
namespace {

constexpr double kRadiusSeconds = 0.5;
constexpr double kRadiusHz = 60;
constexpr Index kLongestRadius = 64;

Estimates separate(const Mixtures& mixtures, const Framing& framing, MaskRule rule) {
  Backend& backend = mixtures.backend;
  const Analysis analysis = analyze(mixtures, framing, pooled_bands(framing, mixtures.sample_rate));
  const auto median = [&](double span, double step, Filter::Along along) {
    return backend.filter(
        analysis.magnitudes,
        {Filter::Statistic::median, std::min(steps_within(span, step), kLongestRadius), along});
  };
  const Batch shares =
      interleaved(backend, {median(kRadiusSeconds, analysis.frame_seconds, Filter::Along::frames),
                            median(kRadiusHz, analysis.bands.centres[1], Filter::Along::bins)});
  return by_clip(mixtures,
                 masked_signals(mixtures, analysis, masks_from(mixtures, analysis, shares, rule)));
}

Planner resolve(Resolver& settings) {
  const FramingChoice framing = settings.take_framing({});
  const MaskRule rule{.binary = settings.chooses(&Settings::mask, "binary", "soft"), .exponent = 2};
  return {{"harmonic", "percussive"},
          MaskingLoad{framing, settings.take_sources()},
          without_first_pass([=](const Mixtures& mixtures) {
            return separate(mixtures, framing.at(mixtures.sample_rate), rule);
          })};
}

}  // namespace

Method hpss_method() {
  return {"hpss", "harmonic from percussive sound, by median filters", resolve};
}

}  // namespace unweave
