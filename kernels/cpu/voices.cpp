#include <algorithm>
#include <numeric>

#include "kernels/cpu/backend.hpp"
#include "kernels/voice_formulas.hpp"

namespace unweave::cpu {
namespace {

IndexRange range_in(const Matrix& sounding) {
  return {static_cast<Index>(sounding(0, 0)), static_cast<Index>(sounding(0, 1))};
}

double total_of(const std::vector<float>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0);
}

Matrix sounding_frames(const std::vector<float>& powers) {
  const float least = Pauses::kSilence * std::ranges::max(powers);
  const auto sounds = [least](float power) { return !(power < least); };
  const auto first = std::find_if(powers.begin(), powers.end(), sounds);
  const auto end = std::find_if(powers.rbegin(), powers.rend(), sounds).base();
  Matrix range(1, 2);
  range.values = {static_cast<float>(first - powers.begin()), static_cast<float>(end - first)};
  return range;
}

Matrix quietest_frames(const Matrix& scores, IndexRange within, double part) {
  std::vector<Index> frames(within.count);
  std::iota(frames.begin(), frames.end(), within.first);
  std::ranges::stable_sort(frames, {}, [&](Index t) { return scores(0, t); });
  frames.resize(quantile_rank(part, within.count) + 1);
  Matrix weights(1, scores.cols);
  for (const Index t : frames) weights(0, t) = 1 / static_cast<float>(frames.size());
  return weights;
}

std::vector<PitchedFrame> track_pitch(const Matrix& salience, const Matrix& frame_powers) {
  double total = kTiny;
  for (const float power : frame_powers.values) total += std::sqrt(power);
  std::vector<PitchedFrame> frames;
  for (Index t = 0; t < salience.rows; ++t) {
    const float* own = salience.row(t);
    const Index pitch = std::max_element(own, own + salience.cols) - own;
    float rival = 0;
    for (Index other = 0; other < salience.cols; ++other) {
      if (own[other] > rival && !is_kindred(std::abs(other - pitch))) rival = own[other];
    }
    frames.push_back({pitch, own[pitch], rival, std::sqrt(frame_powers(0, t)) / total});
  }
  return frames;
}

}  // namespace

Pauses CpuBackend::find_pauses(const Batch& frame_powers, const Batch& scores, double part) {
  std::vector<Matrix> sounding = download(frame_powers);
  std::vector<Matrix> weights = download(scores);
  for (Index i = 0; i < scores.size(); ++i) {
    sounding[i] = sounding_frames(sounding[i].values);
    weights[i] = quietest_frames(weights[i], range_in(sounding[i]), part);
  }
  return {upload(sounding), upload(weights)};
}

Batch CpuBackend::sounding_quantiles(const Batch& spectrograms, const Batch& sounding,
                                     double part) {
  std::vector<IndexRange> ranges(sounding.size());
  std::ranges::transform(download(sounding), ranges.begin(), range_in);
  return quantiles(spectrograms.rows(ranges), part);
}

Batch CpuBackend::background_features(const BackgroundInputs& inputs) {
  const std::vector<Matrix> powers = download(inputs.frame_powers);
  const std::vector<Matrix> sounding = download(inputs.sounding);
  const std::vector<Matrix> steady = download(inputs.steady);
  const std::vector<Matrix> low = download(inputs.low);
  const std::vector<Matrix> usual = download(inputs.usual);
  return tables(inputs.steady.size(), [&](Index i) {
    const auto [first, count] = range_in(sounding[i]);
    std::vector<float> frames(powers[i].row(0) + first, powers[i].row(0) + first + count);
    std::ranges::sort(frames);
    double flutter = 0;
    for (Index f = inputs.speech_bands.first; f < inputs.speech_bands.end(); ++f) {
      flutter += bounded_decibels(usual[i](0, f), low[i](0, f)) /
                 static_cast<double>(inputs.speech_bands.count);
    }
    Matrix clip_features(1, clip_feature::kCount);
    BackgroundSums{.seconds = static_cast<double>(count) * inputs.frame_seconds,
                   .mean = total_of(frames) / static_cast<double>(count),
                   .pauses = frames[quantile_rank(BackgroundInputs::kPausesPart, count)],
                   .quiet = frames[quantile_rank(BackgroundInputs::kQuietPart, count)],
                   .steady = total_of(steady[i].values),
                   .low = total_of(low[i].values),
                   .usual = total_of(usual[i].values),
                   .flutter_db = flutter}
        .write(clip_features.row(0));
    return clip_features;
  });
}

Batch CpuBackend::pitch_features(const Batch& salience, const Batch& frame_powers, PitchLags lags) {
  const std::vector<Matrix> fits = download(salience);
  const std::vector<Matrix> powers = download(frame_powers);
  return tables(salience.size(), [&](Index i) {
    const std::vector<PitchedFrame> frames = track_pitch(fits[i], powers[i]);
    PitchSums sums;
    for (Index t = 0; t < fits[i].rows; ++t)
      sums.add([&](Index at) { return frames[at]; }, t, fits[i].rows, lags);
    Matrix clip_features(1, clip_feature::kCount);
    sums.write(clip_features.row(0));
    return clip_features;
  });
}

Batch CpuBackend::judge_voices(const Batch& clip_features, const VoiceEnergies& energies,
                               const VoiceWeights& weights) {
  std::vector<Matrix> all = download(clip_features);
  const std::vector<Matrix> whole = download(energies.whole);
  const std::vector<Matrix> voice = download(energies.voice);
  const std::vector<Matrix> taken = download(energies.taken);
  const std::vector<Matrix> audible = download(energies.audible);
  for (Index i = 0; i < clip_features.size(); ++i) {
    judge_voice(all[i].row(0), whole[i](0, 0), voice[i](0, 0), taken[i](0, 0), audible[i](0, 0),
                weights);
  }
  return upload(all);
}

}  // namespace unweave::cpu
