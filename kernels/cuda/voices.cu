#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ranks.cuh"
#include "kernels/voice_formulas.hpp"

namespace unweave::cuda {
namespace {

constexpr IndexRange range_in(const View<float>& sounding) {
  return {static_cast<Index>(sounding(0, 0)), static_cast<Index>(sounding(0, 1))};
}

/// Its bodies take (clip, 0, lane).
Elements warp_for_each_clip(Operation& operation, const Batch& batch) {
  return {operation, std::vector(batch.size(), Shape{1, kWarpSize})};
}

std::vector<Shape> clip_feature_rows(const Batch& batch) {
  return std::vector(batch.size(), Shape{1, clip_feature::kCount});
}

__device__ double total_of(const float* values, Index count) {
  return warp_total(count, [&](Index i) { return double{values[i]}; });
}

/// The rows of a track of pitch, which has a column for each frame.
enum : Index { kBestPitch, kBestSalience, kRivalSalience, kTrackRows };

}  // namespace

Pauses CudaBackend::find_pauses(const Batch& frame_powers, const Batch& scores, double part) {
  Operation operation(*context_);
  Pauses pauses{operation.allocate(with_cols(scores, 2)), operation.allocate(scores.shapes())};
  const Views powers = operation.views(frame_powers);
  const Views sounding = operation.views(pauses.sounding);
  // The first and the last frame with a power of kSilence times the largest; 1 × frames
  warp_for_each_clip(operation, scores).for_each([=] __device__(int i, Index, Index lane) {
    const View<float> own = powers[i];
    float most = 0;
    for (Index t = lane; t < own.cols; t += kWarpSize) most = std::max(most, own(0, t));
    const float least = Pauses::kSilence * warp_max(most);
    Index from_first = 0;
    Index end = 0;
    for (Index t = lane; t < own.cols; t += kWarpSize) {
      if (own(0, t) < least) continue;
      from_first = std::max(from_first, own.cols - t);
      end = t + 1;
    }
    const Index first = own.cols - warp_max(from_first);
    end = warp_max(end);
    if (lane < 2) sounding[i](0, lane) = static_cast<float>(lane == 0 ? first : end - first);
  });
  const Views score = operation.views(scores);
  const Views weights = operation.views(pauses.weights);
  // w[t] = 1 / count where the score's rank is below that count; 1 × frames
  Elements(operation, scores.shapes()).for_each([=] __device__(int i, Index, Index t) {
    const IndexRange range = range_in(sounding[i]);
    const float* own = score[i].data + range.first;
    const Index quiet = quantile_rank(part, range.count) + 1;
    const bool is_pause =
        t >= range.first && t < range.end() &&
        rank_of(t - range.first, range.count, [&](Index j) { return own[j]; }) < quiet;
    weights[i](0, t) = is_pause ? 1 / static_cast<float>(quiet) : 0.0F;
  });
  return pauses;
}

Batch CudaBackend::sounding_quantiles(const Batch& spectrograms, const Batch& sounding,
                                      double part) {
  Operation operation(*context_);
  Batch result = operation.allocate(with_rows(spectrograms, 1));
  const Views in = operation.views(transposed(operation, spectrograms));
  const Views ranges = operation.views(sounding);
  const Views out = operation.views(result);
  // A warp counts the frames of each bin, or all of them without ranges; 1 × bins
  warp_for_each_column(operation, result).for_each([=] __device__(int i, Index f, Index lane) {
    const IndexRange own = ranges != nullptr ? range_in(ranges[i]) : IndexRange{0, in[i].cols};
    const float value =
        warp_ranked(in[i].row(f) + own.first, own.count, quantile_rank(part, own.count));
    if (lane == 0) out[i](0, f) = value;
  });
  return result;
}

Batch CudaBackend::background_features(const BackgroundInputs& inputs) {
  Operation operation(*context_);
  Batch result = zeros(clip_feature_rows(inputs.steady));
  const Views out = operation.views(result);
  const Views powers = operation.views(inputs.frame_powers);
  const Views sounding = operation.views(inputs.sounding);
  const Views steady = operation.views(inputs.steady);
  const Views low = operation.views(inputs.low);
  const Views usual = operation.views(inputs.usual);
  const IndexRange bands = inputs.speech_bands;
  const double frame_seconds = inputs.frame_seconds;
  // A warp finds each clip's BackgroundSums; 1 × clip features
  warp_for_each_clip(operation, result).for_each([=] __device__(int i, Index, Index lane) {
    const IndexRange range = range_in(sounding[i]);
    const Index count = range.count;
    const float* frames = powers[i].data + range.first;
    const BackgroundSums sums{
        static_cast<double>(count) * frame_seconds,
        total_of(frames, count) / static_cast<double>(count),
        warp_ranked(frames, count, quantile_rank(BackgroundInputs::kPausesPart, count)),
        warp_ranked(frames, count, quantile_rank(BackgroundInputs::kQuietPart, count)),
        total_of(steady[i].data, steady[i].cols),
        total_of(low[i].data, low[i].cols),
        total_of(usual[i].data, usual[i].cols),
        warp_total(bands.count, [&](Index f) {
          return bounded_decibels(usual[i](0, bands.first + f), low[i](0, bands.first + f)) /
                 static_cast<double>(bands.count);
        })};
    if (lane == 0) sums.write(out[i].data);
  });
  return result;
}

Batch CudaBackend::pitch_features(const Batch& salience, const Batch& frame_powers,
                                  PitchLags lags) {
  Operation operation(*context_);
  const Views fits = operation.views(transposed(operation, salience));
  const Views tracks = operation.views(operation.allocate(with_rows(frame_powers, kTrackRows)));
  // A thread finds each frame's best comb and its rival; pitches × frames
  Elements(operation, frame_powers.shapes()).for_each([=] __device__(int i, Index, Index t) {
    const View<float> own = fits[i];
    Index best = 0;
    for (Index pitch = 1; pitch < own.rows; ++pitch)
      best = own(pitch, t) > own(best, t) ? pitch : best;
    float rival = 0;
    for (Index pitch = 0; pitch < own.rows; ++pitch) {
      if (!is_kindred(pitch < best ? best - pitch : pitch - best))
        rival = std::max(rival, own(pitch, t));
    }
    tracks[i](kBestPitch, t) = static_cast<float>(best);
    tracks[i](kBestSalience, t) = own(best, t);
    tracks[i](kRivalSalience, t) = rival;
  });
  Batch result = zeros(clip_feature_rows(salience));
  const Views out = operation.views(result);
  const Views powers = operation.views(frame_powers);
  // A warp finds each clip's PitchSums; 1 × clip features
  warp_for_each_clip(operation, result).for_each([=] __device__(int i, Index, Index lane) {
    const View<float> track = tracks[i];
    const auto magnitude = [&](Index t) { return double{sqrtf(powers[i](0, t))}; };
    const double total = warp_total(track.cols, magnitude) + kTiny;
    const auto frame_at = [&](Index t) {
      return PitchedFrame{static_cast<Index>(track(kBestPitch, t)), track(kBestSalience, t),
                          track(kRivalSalience, t), magnitude(t) / total};
    };
    PitchSums own;
    for (Index t = lane; t < track.cols; t += kWarpSize) own.add(frame_at, t, track.cols, lags);
    const PitchSums sums{warp_sum(own.peakedness), warp_sum(own.gliding), warp_sum(own.may_glide),
                         warp_sum(own.sweeping),   warp_sum(own.own),     warp_sum(own.rivals),
                         warp_sum(own.leaping),    warp_sum(own.may_leap)};
    if (lane == 0) sums.write(out[i].data);
  });
  return result;
}

Batch CudaBackend::judge_voices(const Batch& clip_features, const VoiceEnergies& energies,
                                const VoiceWeights& weights) {
  Operation operation(*context_);
  Batch result = operation.allocate(clip_features.shapes());
  const Views in = operation.views(clip_features);
  const Views out = operation.views(result);
  const Views whole = operation.views(energies.whole);
  const Views voice = operation.views(energies.voice);
  const Views taken = operation.views(energies.taken);
  const Views audible = operation.views(energies.audible);
  const VoiceWeights* given = operation.table(std::vector{weights});
  // A thread judges each clip; 1 × clip features
  Elements(operation, {{1, clip_features.size()}}).for_each([=] __device__(int, Index, Index i) {
    for (Index own = 0; own < clip_feature::kCount; ++own) out[i](0, own) = in[i](0, own);
    judge_voice(out[i].data, *whole[i].data, *voice[i].data, *taken[i].data, *audible[i].data,
                *given);
  });
  return result;
}

}  // namespace unweave::cuda
