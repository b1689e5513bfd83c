#include <numeric>

#include "kernels/reference/backend.hpp"

namespace unweave::reference {
namespace {

/// A ratio of powers in dB, which nears −40 as the ratio nears 0, and is that for 0 / 0.
double level_db(double part, double whole) {
  return 10 * std::log10((whole > 0 ? part / whole : 0) + 1e-4);
}

/// The same up to 40, which it also is for anything over 0.
double rise_db(double high, double low) {
  return std::min(level_db(high, low + kTiny), 40.0);
}

double total_of(const View<double>& row) {
  return sum_over(row.cols, [&](Index c) { return row(0, c); });
}

IndexRange frames_in(const View<double>& sounding) {
  return {static_cast<Index>(sounding(0, 0)), static_cast<Index>(sounding(0, 1))};
}

/// Each frame's best comb.
struct PitchTrack {
  std::vector<Index> pitch;
  std::vector<double> salience;
  std::vector<double> rival;   ///< the best salience that is no unison, fifth, octave or twelfth
  std::vector<double> weight;  ///< the frame's part of the sum of all magnitudes
  std::vector<double> voiced;  ///< that, faded in as the salience goes from 0.15 to 0.45

  PitchTrack(const View<double>& fits, const View<double>& powers) {
    const auto magnitude = [&](Index t) { return std::sqrt(powers(0, t)); };
    const double total = sum_over(fits.rows, magnitude) + kTiny;
    for (Index t = 0; t < fits.rows; ++t) {
      pitch.push_back(std::max_element(fits.row(t), fits.row(t) + fits.cols) - fits.row(t));
      salience.push_back(fits(t, pitch[t]));
      rival.push_back(0);
      for (Index p = 0; p < fits.cols; ++p) {
        const auto is_at = [&](Index semitones) {
          return std::abs(std::abs(p - pitch[t]) - semitones * kSemitone) <= kSemitone;
        };
        if (std::ranges::none_of(std::array{0, 7, 12, 19, 24}, is_at))
          rival[t] = std::max(rival[t], fits(t, p));
      }
      weight.push_back(magnitude(t) / total);
      voiced.push_back(weight[t] * std::clamp((salience[t] - 0.15) / 0.3, 0.0, 1.0));
    }
  }

  /// Among the pairs of voiced frames `lag` apart, the part whose interval is of that kind.
  double part_of_steps(Index lag, const std::function<bool(Index)>& is_of_kind) const {
    double of_kind = 0;
    double all = 0;
    for (Index t = lag; t < std::ssize(pitch); ++t) {
      const double both = std::min(voiced[t - lag], voiced[t]);
      all += both;
      if (is_of_kind(std::abs(pitch[t] - pitch[t - lag]))) of_kind += both;
    }
    return of_kind / (all + 0.02);
  }

  /// The salience of the frames through which the pitch moves one way, by up to a tone each side.
  double sweeping(Index lag) const {
    double sum = 0;
    for (Index t = lag; t + lag < std::ssize(pitch); ++t) {
      const auto [least, most] =
          std::minmax({pitch[t] - pitch[t - lag], pitch[t + lag] - pitch[t]});
      if ((least > 0 && most <= 2 * kSemitone) || (most < 0 && least >= -2 * kSemitone))
        sum += weight[t] * salience[t];
    }
    return sum;
  }

  double weighted_sum(const std::vector<double>& values, Index first) const {
    return sum_over(std::ssize(values) - first,
                    [&](Index t) { return weight[first + t] * values[first + t]; });
  }

  static constexpr Index kSemitone = kPitchesPerOctave / 12;
};

}  // namespace

Pauses ReferenceBackend::find_pauses(const Batch& frame_powers, const Batch& scores, double part) {
  Pauses pauses{zeros(with_cols(scores, 2)), zeros(scores.shapes())};
  for (Index i = 0; i < scores.size(); ++i) {
    const auto powers = at(frame_powers, i);
    const double least =
        Pauses::kSilence * *std::max_element(powers.data, powers.data + powers.cols);
    IndexRange frames{0, powers.cols};
    while (powers(0, frames.first) < least) frames = {frames.first + 1, frames.count - 1};
    while (powers(0, frames.end() - 1) < least) --frames.count;
    at(pauses.sounding, i)(0, 0) = static_cast<double>(frames.first);
    at(pauses.sounding, i)(0, 1) = static_cast<double>(frames.count);
    const Index quiet = quantile_rank(part, frames.count) + 1;
    for (Index t = frames.first; t < frames.end(); ++t) {
      if (rank_of(t, frames, [&](Index other) { return at(scores, i)(0, other); }) < quiet)
        at(pauses.weights, i)(0, t) = 1 / static_cast<double>(quiet);
    }
  }
  return pauses;
}

Batch ReferenceBackend::sounding_quantiles(const Batch& spectrograms, const Batch& sounding,
                                           double part) {
  std::vector<IndexRange> frames(sounding.size());
  for (Index i = 0; i < sounding.size(); ++i) frames[i] = frames_in(at(sounding, i));
  return quantiles(spectrograms.rows(frames), part);
}

Batch ReferenceBackend::background_features(const BackgroundInputs& inputs) {
  Batch result = zeros(with_cols(inputs.steady, clip_feature::kCount));
  for (Index i = 0; i < result.size(); ++i) {
    const auto [first, count] = frames_in(at(inputs.sounding, i));
    const double* sounding = &at(inputs.frame_powers, i)(0, first);
    std::vector<double> powers(sounding, sounding + count);
    std::ranges::sort(powers);
    const double mean = std::reduce(powers.begin(), powers.end()) / static_cast<double>(count);
    const auto quantile_db = [&, frames = count](double part) {
      return level_db(powers[quantile_rank(part, frames)], mean);
    };
    const auto low = at(inputs.low, i);
    const auto usual = at(inputs.usual, i);
    const IndexRange bands = inputs.speech_bands;
    double* clip_features = at(result, i).data;
    clip_features[clip_feature::kOne] = 1;
    clip_features[clip_feature::kPausesDb] = quantile_db(BackgroundInputs::kPausesPart);
    clip_features[clip_feature::kQuietDb] = quantile_db(BackgroundInputs::kQuietPart);
    clip_features[clip_feature::kSteadyDb] = level_db(total_of(at(inputs.steady, i)), mean);
    clip_features[clip_feature::kSwellDb] = rise_db(total_of(usual), total_of(low));
    for (Index f = bands.first; f < bands.end(); ++f)
      clip_features[clip_feature::kFlutterDb] +=
          rise_db(usual(0, f), low(0, f)) / static_cast<double>(bands.count);
    clip_features[clip_feature::kLogSeconds] =
        std::log(std::clamp(static_cast<double>(count) * inputs.frame_seconds, 1.0, 8.0));
    clip_features[clip_feature::kPausesByLength] =
        clip_features[clip_feature::kPausesDb] * clip_features[clip_feature::kLogSeconds];
    clip_features[clip_feature::kSteadyByLength] =
        clip_features[clip_feature::kSteadyDb] * clip_features[clip_feature::kLogSeconds];
  }
  return result;
}

Batch ReferenceBackend::pitch_features(const Batch& salience, const Batch& frame_powers,
                                       PitchLags lags) {
  const auto is_glide = [](Index size) { return size >= 1 && size <= PitchTrack::kSemitone; };
  // Nearly a minor third or more, and not within three quarter tones of an octave.
  const auto is_leap = [](Index size) {
    return size >= 11 && std::abs(size - kPitchesPerOctave) > 6;
  };
  Batch result = zeros(with_cols(frame_powers, clip_feature::kCount));
  for (Index i = 0; i < result.size(); ++i) {
    const PitchTrack track(at(salience, i), at(frame_powers, i));
    const auto frames = static_cast<double>(salience.shape(i).rows);
    double* clip_features = at(result, i).data;
    clip_features[clip_feature::kGlide] = track.part_of_steps(lags.glide, is_glide);
    clip_features[clip_feature::kSweep] = std::log(track.sweeping(lags.sweep) + 0.002);
    clip_features[clip_feature::kCrest] =
        std::log(std::max(frames * track.weighted_sum(track.weight, 0), 1.0));
    clip_features[clip_feature::kRival] = track.weighted_sum(track.rival, lags.sweep) /
                                          (track.weighted_sum(track.salience, lags.sweep) + 1e-3);
    clip_features[clip_feature::kLeaps] = track.part_of_steps(lags.sweep, is_leap);
  }
  return result;
}

// Steps 4 and 5 of docs/speech.md.
Batch ReferenceBackend::judge_voices(const Batch& clip_features, const VoiceEnergies& energies,
                                     const VoiceWeights& weights) {
  Batch result = zeros(clip_features.shapes());
  for (Index i = 0; i < result.size(); ++i) {
    double* own = at(result, i).data;
    std::copy_n(at(clip_features, i).data, clip_feature::kVoiceDb, own);
    const auto level_of = [&](const Batch& part) {
      return level_db(at(part, i)(0, 0), at(energies.whole, i)(0, 0));
    };
    own[clip_feature::kVoiceDb] = level_of(energies.voice);
    own[clip_feature::kTakenDb] = level_of(energies.taken);
    own[clip_feature::kBackgroundDb] = level_of(energies.audible);
    const auto log_odds = [&](const auto& weight) {
      return sum_over(clip_feature::kBackgroundOdds, [&](Index s) { return weight[s] * own[s]; });
    };
    own[clip_feature::kSpeech] = 1 / (1 + std::exp(-log_odds(weights.speech)));
    double odds = log_odds(weights.background);
    // The length is compared as a float, in which the other back ends hold it.
    if (static_cast<float>(own[clip_feature::kLogSeconds]) < std::log(4.0F) &&
        own[clip_feature::kBackgroundDb] > own[clip_feature::kSteadyDb] + 20)
      odds = std::min<double>(odds, kCleanOdds);
    own[clip_feature::kBackgroundOdds] = odds;
    const double harmless = std::pow(10, (-23 - own[clip_feature::kTakenDb]) / 20);
    own[clip_feature::kAllowed] =
        odds <= kCleanOdds ? 0 : std::min(std::max(harmless, odds / 2), 1.0);
  }
  return result;
}

}  // namespace unweave::reference
