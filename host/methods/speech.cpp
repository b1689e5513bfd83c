// Any speaker from the background, with no examples. docs/speech.md has the equations.
#include <algorithm>
#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/methods/shared/nmf_steps.hpp"
#include "host/methods/shared/pauses.hpp"
#include "host/methods/shared/saved_factors.hpp"

namespace unweave {
namespace {

constexpr double kQuietPart = 0.15;
constexpr double kLowQuantile = 0.1;

/// What lasts longer than twice `radius_seconds` is background, and is taken `gain` times.
struct Floor {
  double radius_seconds;
  float gain;
};
constexpr Floor kCautious{0.368, 2};
constexpr Floor kBold{0.208, 3};

constexpr float kMemory = 0.7F;
constexpr float kLeastMask = 0.03F;

/// The factorisation starts to count where the background has this part of the energy, and counts
/// for kMostTrust from the second level on.
constexpr double kQuietBackgroundDb = -20;
constexpr double kLoudBackgroundDb = -10;
constexpr double kMostTrust = 0.8;

/// 1 × bins. The quantile keeps speech that has no pauses from being taken for noise.
Batch steady_background(Backend& backend, const Batch& powers) {
  const std::vector<Matrix> frame_powers = smoothed_frame_sums(backend, powers);
  const std::vector<Matrix> scores = smoothed_frame_sums(backend, backend.logarithm(powers));
  std::vector<IndexRange> sounding;
  std::vector<Matrix> pauses;
  for (Index clip = 0; clip < powers.size(); ++clip) {
    sounding.push_back(sounding_frames(frame_powers[clip]));
    pauses.push_back(quietest_frames(scores[clip], sounding.back(), kQuietPart));
  }
  std::vector<Matrix> steady =
      backend.download(backend.matmul(backend.upload(pauses), powers, false));
  const std::vector<Matrix> low =
      backend.download(backend.quantiles(powers.rows(sounding), kLowQuantile));
  // The power of noise is exponentially distributed, which gives its mean from a quantile.
  const auto to_mean = static_cast<float>(-1 / std::log(1 - kLowQuantile));
  for (std::size_t clip = 0; clip < steady.size(); ++clip) {
    for (Index f = 0; f < steady[clip].cols; ++f)
      steady[clip](0, f) = std::min(steady[clip](0, f), to_mean * low[clip](0, f));
  }
  return backend.upload(steady);
}

Batch floor_masks(Backend& backend, const Batch& powers, const Batch& steady, Floor floor,
                  double frame_seconds) {
  using Statistic = Filter::Statistic;
  const Index radius = steps_within(floor.radius_seconds, frame_seconds);
  const Batch smoothed = backend.filter(powers, {Statistic::mean, 1});
  const Batch sustained = backend.filter(backend.filter(smoothed, {Statistic::minimum, radius}),
                                         {Statistic::maximum, radius});
  return backend.wiener_masks(powers, steady, sustained, {floor.gain, kMemory, kLeastMask});
}

/// Learns templates of the speech and of the background from a rough split, and fits the mixture
/// with both held fixed. Templates carry what recurs to where the rough split went wrong.
Factorization refit(Backend& backend, const Batch& magnitudes, const Batch& rough_masks,
                    const Settings& settings, const NmfConfig& config) {
  const Index components = std::max<Index>(config.size.components, 2);
  const Index of_background = components / 2;
  const Index of_speech = components - of_background;
  const Batch speech = backend.hadamard(magnitudes, rough_masks);
  const Batch background = excess_of(backend, magnitudes, speech);

  const Model model =
      random_model(backend, magnitudes, {components}, config.restarts, settings.seed.value_or(0));
  const auto learn = [&](const Batch& part, Index first, Index count) {
    const Model own{model.templates.rows(first, count),
                    copy_of(backend, model.activations.rows(first, count)), count};
    fit(backend, {part.repeat(config.restarts)}, own,
        {.iterations = config.schedule.iterations, .extrapolate = config.schedule.extrapolate});
  };
  learn(speech, 0, of_speech);
  learn(background, of_speech, of_background);

  const Target mixture{.magnitudes = magnitudes.repeat(config.restarts),
                       .regularization = {.fixed_templates = components}};
  Matrix memberships(2, config.restarts * components);
  for (Index k = 0; k < memberships.cols; ++k)
    memberships(k % components < of_speech ? 0 : 1, k) = 1;
  return {model, fit(backend, mixture, model, config.schedule),
          std::vector(magnitudes.size(), memberships)};
}

/// M ← M − trust · max(M − the model's mask, 0). Where the model would let more through, it is
/// usually wrong.
void lower_masks(Backend& backend, const Batch& masks, const Factorization& factorization,
                 std::vector<float> trust) {
  const Batch modelled = pooled_shares(backend, factorization);
  backend.make_masks(modelled, 2, {.exponent = 2});
  for (float& gain : trust) gain = -gain;
  add_to(backend, masks, excess_of(backend, masks, modelled.every(2)), trust, 0);
}

Estimates separate(const Mixtures& mixtures, const Settings& settings) {
  Backend& backend = mixtures.backend;
  const NmfConfig config = adjusted(
      {.framing = {0.064}, .size = {32}, .restarts = 2, .schedule = {25}, .mask = {.exponent = 1}},
      settings);
  const Analysis analysis = analyze(mixtures, settings, config);
  const Batch powers = backend.hadamard(analysis.magnitudes, analysis.magnitudes);
  const Batch steady = steady_background(backend, powers);
  const Batch masks = floor_masks(backend, powers, steady, kCautious, analysis.frame_seconds);

  const std::vector<double> total = backend.sums(powers);
  const std::vector<double> kept = backend.sums(backend.hadamard(powers, masks));
  std::vector<Index> noisy;
  std::vector<float> trust;
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const double loudness =
        ramp_db(1 - kept[clip] / total[clip], kQuietBackgroundDb, kLoudBackgroundDb);
    if (loudness == 0 && !config.schedule.record_costs) continue;
    noisy.push_back(clip);
    trust.push_back(static_cast<float>(kMostTrust * loudness));
  }
  Factorization factorization;
  if (!noisy.empty()) {
    const Batch rough = floor_masks(backend, powers.select(noisy), steady.select(noisy), kBold,
                                    analysis.frame_seconds);
    factorization = refit(backend, analysis.magnitudes.select(noisy), rough, settings, config);
    lower_masks(backend, masks.select(noisy), factorization, trust);
  }

  const Batch shares = interleaved(backend, {masks, one_minus(backend, masks)});
  Estimates estimates = synthesize(mixtures, analysis, shares, config.mask);
  attach_model(backend, analysis, factorization, settings, estimates);
  return estimates;
}

}  // namespace

Method speech_method() {
  return {.name = "speech",
          .summary = "any speaker from the background",
          .settings = fitting_settings(),
          .separate = separate,
          .stems = named_stems({"speech", "background"})};
}

}  // namespace unweave
