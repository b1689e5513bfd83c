#include "host/methods/speech/component_features.hpp"

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/nmf/memberships.hpp"
#include "host/methods/speech/background.hpp"

namespace unweave {

Batch measure_speech_features(Backend& backend, const Batch& spectrograms, const Model& model,
                              const Batch& features, const Axes& axes, std::uint64_t seed) {
  constexpr double kHeldRadiusSeconds = 0.19;
  constexpr double kLingerSeconds = 0.128;
  constexpr double kShortestPeriodSeconds = 0.38;
  constexpr double kLongestPeriodSeconds = 4;
  const Backend::Stage stage(backend, "speech features");
  const auto frames = [&](double seconds) { return steps_within(seconds, axes.frame_seconds); };
  const Index runs = model.size() / spectrograms.size();
  const Batch powers = backend.hadamard(spectrograms, spectrograms);
  const auto above_twice = [&](const Batch& background) {
    const Batch excess = excess_of(backend, powers, scaled(backend, background, 2));
    return backend.attribute(excess.repeat(runs), model);
  };
  // A source's components resemble each other, so each is also judged by the company that it keeps:
  // the mean of each speech feature in its group, of the two that `nmf` would form.
  return backend.speech_features_of(
      {.model = model,
       .features = features,
       .groups = group_by_features(backend, features, grouping_rule(2, seed)),
       .levels = smoothed_frame_sums(backend, spectrograms),
       .energies = backend.attribute(powers.repeat(runs), model),
       .not_steady = above_twice(steady_background(backend, powers).powers.broadcast_to(powers)),
       .not_held = above_twice(held_powers(backend, powers, frames(kHeldRadiusSeconds))),
       .hz = {axes.bands.centres.begin(), axes.bands.centres.end()},
       .lingering_lag = frames(kLingerSeconds),
       .periods = {frames(kShortestPeriodSeconds),
                   frames(kLongestPeriodSeconds) - frames(kShortestPeriodSeconds)}});
}

}  // namespace unweave
