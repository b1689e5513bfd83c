// From a clip's sums to its clip features of a voice. The CPU and the GPU each find the sums in
// their own way. The reference shares none of this.
#pragma once

#include "kernels/formulas.hpp"

namespace unweave {

/// In dB, and no higher than −kLeastDb.
UNWEAVE_DEVICE double bounded_decibels(double part, double whole) {
  return std::min(decibels(part, whole + kTiny), -kLeastDb);
}

struct BackgroundSums {
  double seconds;
  double mean;  ///< of the sounding frames' powers, as are the two quantiles
  double pauses;
  double quiet;
  double steady;  ///< over the bands, as are the next two
  double low;
  double usual;
  double flutter_db;

  UNWEAVE_DEVICE void write(float* clip_features) const {
    const auto log_seconds = static_cast<float>(std::log(std::clamp(seconds, 1.0, 8.0)));
    clip_features[clip_feature::kOne] = 1;
    clip_features[clip_feature::kPausesDb] = static_cast<float>(decibels(pauses, mean));
    clip_features[clip_feature::kQuietDb] = static_cast<float>(decibels(quiet, mean));
    clip_features[clip_feature::kSteadyDb] = static_cast<float>(decibels(steady, mean));
    clip_features[clip_feature::kSwellDb] = static_cast<float>(bounded_decibels(usual, low));
    clip_features[clip_feature::kFlutterDb] = static_cast<float>(flutter_db);
    clip_features[clip_feature::kLogSeconds] = log_seconds;
    // The longer a clean clip is, the surer it is to have a pause.
    clip_features[clip_feature::kPausesByLength] =
        clip_features[clip_feature::kPausesDb] * log_seconds;
    clip_features[clip_feature::kSteadyByLength] =
        clip_features[clip_feature::kSteadyDb] * log_seconds;
  }
};

/// Whether a comb is the frame's own, or an octave, a fifth or a twelfth from it.
constexpr bool is_kindred(Index distance) {
  const auto is_near = [distance](Index step) {
    return distance >= step - 4 && distance <= step + 4;
  };
  return is_near(0) || is_near(28) || is_near(48) || is_near(76) || is_near(96);
}

struct PitchedFrame {
  Index pitch;
  double salience;
  double rival;   ///< the salience of the best comb that is not kindred
  double weight;  ///< its part of the sum of all frames' magnitudes

  constexpr double voiced_weight() const {
    return weight * std::clamp(salience / 0.3 - 0.5, 0.0, 1.0);
  }
};

/// A note keeps its pitch and then jumps. A voice glides, and unlike a vibrato it keeps its way. A
/// second voice shows as a second pitch, and as leaps from one to the other.
struct PitchSums {
  double peakedness = 0;
  double gliding = 0;
  double may_glide = 0;
  double sweeping = 0;
  double own = 0;
  double rivals = 0;
  double leaping = 0;
  double may_leap = 0;

  /// Adds frame t of `count`, which frame_at(t) gives.
  template <class FrameAt>
  UNWEAVE_DEVICE void add(const FrameAt& frame_at, Index t, Index count, PitchLags lags) {
    constexpr Index kWidestGlide = 4;  // a semitone
    constexpr Index kWidestSweep = 8;
    constexpr Index kLeastLeap = 11;
    constexpr Index kNearOctave = 6;  // such a leap is rather the comb's mistake
    const auto size_of = [](Index step) { return step < 0 ? -step : step; };
    const PitchedFrame now = frame_at(t);
    peakedness += now.weight * now.weight * static_cast<double>(count);
    if (t >= lags.glide) {
      const PitchedFrame before = frame_at(t - lags.glide);
      const double weight = std::min(before.voiced_weight(), now.voiced_weight());
      const Index size = size_of(now.pitch - before.pitch);
      may_glide += weight;
      if (size > 0 && size <= kWidestGlide) gliding += weight;
    }
    if (t < lags.sweep) return;
    const PitchedFrame before = frame_at(t - lags.sweep);
    const double weight = std::min(before.voiced_weight(), now.voiced_weight());
    const Index step = now.pitch - before.pitch;
    own += now.weight * now.salience;
    rivals += now.weight * now.rival;
    may_leap += weight;
    if (size_of(step) >= kLeastLeap && size_of(size_of(step) - kPitchesPerOctave) > kNearOctave)
      leaping += weight;
    if (t + lags.sweep >= count) return;
    const Index next = frame_at(t + lags.sweep).pitch - now.pitch;
    if (step * next > 0 && std::max(size_of(step), size_of(next)) <= kWidestSweep)
      sweeping += now.weight * now.salience;
  }

  UNWEAVE_DEVICE void write(float* clip_features) const {
    clip_features[clip_feature::kGlide] = static_cast<float>(gliding / (may_glide + 0.02));
    clip_features[clip_feature::kSweep] = static_cast<float>(std::log(sweeping + 0.002));
    clip_features[clip_feature::kCrest] = static_cast<float>(std::log(std::max(peakedness, 1.0)));
    clip_features[clip_feature::kRival] = static_cast<float>(rivals / (own + 1e-3));
    clip_features[clip_feature::kLeaps] = static_cast<float>(leaping / (may_leap + 0.02));
  }
};

/// Completes a row of clip features, as Backend::judge_voices does.
UNWEAVE_DEVICE void judge_voice(float* clip_features, double whole, double voice, double taken,
                                double audible, const VoiceWeights& weights) {
  const auto log_odds = [clip_features](const std::array<float, clip_feature::kCount>& own) {
    float sum = 0;
    for (Index i = 0; i < clip_feature::kBackgroundOdds; ++i) sum += own[i] * clip_features[i];
    return sum;
  };
  clip_features[clip_feature::kVoiceDb] = static_cast<float>(decibels(voice, whole));
  clip_features[clip_feature::kTakenDb] = static_cast<float>(decibels(taken, whole));
  clip_features[clip_feature::kBackgroundDb] = static_cast<float>(decibels(audible, whole));
  clip_features[clip_feature::kSpeech] = 1 / (1 + std::exp(-log_odds(weights.speech)));

  // In a few seconds, one long sound of the voice cannot be told from a background that comes and
  // goes. So there, what is taken must not lie far above what is steady.
  constexpr float kFewSeconds = 4;
  constexpr float kFarAboveDb = 20;
  const bool may_be_one_sound =
      clip_features[clip_feature::kLogSeconds] < std::log(kFewSeconds) &&
      clip_features[clip_feature::kBackgroundDb] - clip_features[clip_feature::kSteadyDb] >
          kFarAboveDb;
  const float odds = log_odds(weights.background);
  clip_features[clip_feature::kBackgroundOdds] =
      may_be_one_sound ? std::min(odds, float{kCleanOdds}) : odds;

  // A clean voice that never pauses looks like one over a faint background, so in doubt no more is
  // taken than could do harm.
  constexpr float kHarmlessDb = -23;
  constexpr float kSureOdds = 2;
  const float harmless =
      std::pow(10.0F, (kHarmlessDb - clip_features[clip_feature::kTakenDb]) / 20);
  const float kept_odds = clip_features[clip_feature::kBackgroundOdds];
  clip_features[clip_feature::kAllowed] =
      kept_odds <= kCleanOdds ? 0 : std::min(std::max(harmless, kept_odds / kSureOdds), 1.0F);
}

}  // namespace unweave
