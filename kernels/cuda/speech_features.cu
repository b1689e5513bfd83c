#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ranks.cuh"

namespace unweave::cuda {
namespace {

/// A component's column of speech features. A whole warp makes each call.
struct Column {
  View<float> speech_features;
  Index column;

  __device__ void set(Index row, float value) const {
    if (warp_lane() == 0) speech_features(row, column) = value;
  }

  __device__ void read_template(const float* magnitudes, const float* hz, Index bins) const {
    const float mean = warp_mean(bins, [&](Index f) { return magnitudes[f]; }) + kTiny;
    const auto square = [&](Index f) { return (magnitudes[f] / mean) * (magnitudes[f] / mean); };
    const float scale = 1 / (warp_mean(bins, square) + kTiny) / static_cast<float>(bins);
    const auto expected = [&](const auto& value) {
      return warp_total(bins, [&](Index f) { return scale * square(f) * value(f); });
    };
    const auto between = [&](float low, float high) {
      return expected([&](Index f) { return hz[f] >= low && hz[f] < high ? 1.0F : 0.0F; });
    };
    set(speech_feature::kFundamental,
        between(SpeechFeatureInputs::kFundamentalHz, SpeechFeatureInputs::kFormantHz));
    set(speech_feature::kFormant,
        between(SpeechFeatureInputs::kFormantHz, SpeechFeatureInputs::kAboveFormantHz));
    const auto octave = [&](Index f) { return log2f(hz[f] + 50); };
    const float centre = expected(octave);
    set(speech_feature::kSpread,
        sqrtf(expected([&](Index f) { return (octave(f) - centre) * (octave(f) - centre); })));
    set(speech_feature::kPurity,
        logf(expected([&](Index f) { return scale * square(f); }) + 1e-4F));
  }

  __device__ void read_activation(const float* activation, const View<float>& levels, Index lag,
                                  IndexRange periods) const {
    const Index frames = levels.cols;
    const float scale = 1 / (warp_mean(frames, [&](Index t) { return activation[t]; }) + kTiny);
    const auto gain = [&](Index t) { return scale * activation[t]; };
    const float energy = warp_total(frames, [&](Index t) { return gain(t) * gain(t); }) + kTiny;
    set(speech_feature::kLingering,
        warp_total(frames - lag, [&](Index t) { return gain(t) * gain(t + lag); }) / energy);
    const float level = warp_mean(frames, [&](Index t) { return levels(0, t); }) + kTiny;
    const float loud =
        warp_total(frames, [&](Index t) { return gain(t) * gain(t) * (levels(0, t) / level); });
    set(speech_feature::kLoudFrames, logf(loud / energy + 0.01F));

    float likeness = 0;
    for (Index period = periods.first + warp_lane(); period < periods.end(); period += kWarpSize) {
      float sum = 0;
      for (Index t = period; t < frames; ++t) sum += (gain(t) - 1) * (gain(t - period) - 1);
      likeness = std::max(likeness, sum);
    }
    const float swing = warp_total(frames, [&](Index t) { return (gain(t) - 1) * (gain(t) - 1); });
    set(speech_feature::kRepetition, warp_max(likeness) / (swing + 1e-3F * energy));
    set(speech_feature::kPresence,
        logf(scale * warp_ranked(activation, frames, frames / 2) + 0.01F));
  }
};

/// out[kOfGroup + r, k] = Σ_n a[n,k] (Σ_j w[n,j] out[r,j] / Σ_j w[n,j]), where w[n,j] is a[n,j]
/// times the root of j's energy; a warp for each speech feature
void add_group_means(Operation& operation, Views features, Views groups, Views out, Index clips) {
  Elements(operation, std::vector(clips, Shape{speech_feature::kOfGroup, kWarpSize}))
      .for_each([=] __device__(int i, Index row, Index lane) {
        const View<float> own = groups[i];
        float* of_group = out[i].row(speech_feature::kOfGroup + row);
        for (Index n = 0; n < own.rows; ++n) {
          const auto weight = [&](Index k) {
            return own(n, k) * sqrtf(features[i](feature::kEnergy, k));
          };
          const float sum =
              warp_total(own.cols, [&](Index k) { return weight(k) * out[i](row, k); });
          const float mean = sum / (warp_total(own.cols, weight) + kTiny);
          for (Index k = lane; k < own.cols; k += kWarpSize)
            of_group[k] = (n > 0 ? of_group[k] : 0.0F) + own(n, k) * mean;
        }
      });
}

}  // namespace

Batch CudaBackend::speech_features_of(const SpeechFeatureInputs& inputs) {
  Operation operation(*context_);
  Batch result = operation.allocate(with_rows(inputs.features, speech_feature::kCount));
  const Views out = operation.views(result);
  const Views templates = operation.views(inputs.model.templates);
  const Views activations = operation.views(inputs.model.activations);
  const Views features = operation.views(inputs.features);
  const Views levels = operation.views(inputs.levels);
  const Views energies = operation.views(inputs.energies);
  const Views not_steady = operation.views(inputs.not_steady);
  const Views not_held = operation.views(inputs.not_held);
  const float* hz = operation.table(inputs.hz);
  const Index components = inputs.model.components;
  const Index lag = inputs.lingering_lag;
  const IndexRange periods = inputs.periods;
  // A warp reads each component; speech features × components
  warp_for_each_column(operation, result).for_each([=] __device__(int clip, Index column, Index) {
    const Index item = (clip * out[clip].cols + column) / components;
    const Index k = column % components;
    const Column own{out[clip], column};
    const float energy = energies[item](0, k) + kTiny;
    own.set(speech_feature::kOne, 1);
    own.set(speech_feature::kNoisiness, features[clip](feature::kNoisiness, column));
    own.set(speech_feature::kSteady, 1 - not_steady[item](0, k) / energy);
    own.set(speech_feature::kHeld, 1 - not_held[item](0, k) / energy);
    own.read_template(templates[item].row(k), hz, templates[item].cols);
    own.read_activation(activations[item].row(k), levels[clip], lag, periods);
  });
  add_group_means(operation, features, operation.views(inputs.groups), out, result.size());
  return result;
}

}  // namespace unweave::cuda
