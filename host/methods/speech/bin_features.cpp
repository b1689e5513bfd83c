#include "host/methods/speech/bin_features.hpp"

#include <algorithm>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/speech/background.hpp"
#include "host/methods/speech/pitch.hpp"

namespace unweave {
namespace {

constexpr float kMemory = 0.7F;
constexpr float kLeastMask = 0.03F;

class BinFeatureReader {
 public:
  BinFeatureReader(Backend& backend, const VoicePowers& powers, const Axes& axes,
                   const std::function<void(const BinFeature&)>& take)
      : backend_(backend),
        powers_(powers),
        axes_(axes),
        take_(take),
        ones_(backend.filled(std::vector(powers.mixture.size(), Shape{1, 1}), 1)) {}

  void read_first_estimate() const {
    const auto& [mixture, voice, rest, unused] = powers_;
    take_({"voice", voice, mixture});
    take_({"rest", rest, mixture});
    take_({"voice_in_frame", frame_means(voice), frame_means(rest)});
    take_({"voice_in_clip", clip_means(voice), clip_means(rest)});
    take_({"within_rest", one_minus(backend_, masks_over(over(rest, 0.016), 1)), ones_, 3e-3F});
  }

  void read_durations() const {
    const Batch& mixture = powers_.mixture;
    take_({"held", held(0.72), mixture, 0.01F});
    take_({"moment", over(mixture, 0.016), mixture});
    const Batch masks = masks_over(held(0.21), 3);
    const Batch brief = through(masks, mixture);
    Batch lasting = one_minus(backend_, masks);
    take_({"brief", masks, lasting, 3e-3F});
    lasting = through(lasting, mixture);
    take_({"brief_in_time", across(over(brief, 0.48), 16), across(over(lasting, 0.48), 16)});
    take_({"brief_in_frequency", across(over(brief, 0.016), 62), across(over(lasting, 0.016), 62)});
    take_({"brief_in_clip", clip_means(brief), clip_means(lasting)});
    take_({"steady_in_clip", frame_means(powers_.steady), clip_means(mixture)});
  }

  void read_spectrum() const {
    const Batch& mixture = powers_.mixture;
    take_({"neighbours", across(mixture, 375), mixture});
    take_({"below_400_hz", ramp_below(400), ones_});
    take_({"below_3000_hz", ramp_below(3000), ones_});
  }

  PitchTracks read_pitch() const {
    const Batch masks = masks_over(powers_.mixture, 0);
    take_({"above_steady", masks, ones_});
    take_({"within_steady", one_minus(backend_, masks), ones_, 3e-3F});
    const Batch voice = through(masks, powers_.voice);
    take_({"level", powers_.mixture, clip_means(voice)});
    const PitchCombs combs(axes_.bands);
    const Batch salience = combs.salience(backend_, voice);
    const auto [teeth, gaps] = combs.teeth_and_gaps(backend_, salience);
    take_({"harmonics", teeth, gaps, 0.1F});
    return {salience,
            backend_.row_sums(voice),
            {steps_within(0.032, axes_.frame_seconds), steps_within(0.048, axes_.frame_seconds)}};
  }

 private:
  Batch over(const Batch& x, double radius_seconds) const {
    return backend_.filter(
        x, {Filter::Statistic::mean, steps_within(radius_seconds, axes_.frame_seconds)});
  }
  Batch across(const Batch& x, double radius_hz) const {
    return backend_.filter(
        x, {Filter::Statistic::mean, steps_within(radius_hz, axes_.bands.centres[1]),
            Filter::Along::bins});
  }
  Batch held(double radius_seconds) const {
    return held_powers(backend_, powers_.mixture,
                       steps_within(radius_seconds, axes_.frame_seconds));
  }
  /// What stands out of the steady background, and of `gain` times another.
  Batch masks_over(const Batch& background, float gain) const {
    return backend_.wiener_masks(powers_.mixture, powers_.steady, background,
                                 {gain, kMemory, kLeastMask});
  }
  Batch through(const Batch& masks, const Batch& x) const {
    return backend_.hadamard(backend_.hadamard(masks, masks), x);
  }
  /// Frames × 1, for each hertz up to 8 kHz, so that it does not depend on the sample rate.
  Batch frame_means(const Batch& x) const {
    const auto weight = static_cast<float>(axes_.bands.centres[1] / 8000);
    return backend_.matmul(x, backend_.filled(with_rows(x, 1), weight), true);
  }
  Batch clip_means(const Batch& x) const {
    std::vector<float> per_frame;
    for (const Shape& shape : x.shapes()) per_frame.push_back(1 / static_cast<float>(shape.rows));
    return scaled(backend_, backend_.column_sums(frame_means(x)), per_frame);
  }
  /// 1 × bands: it rises from ½ to 1 over the octave below `hz`.
  Batch ramp_below(double hz) const {
    Matrix ramp(1, axes_.bands.size());
    for (Index f = 0; f < ramp.cols; ++f)
      ramp(0, f) = static_cast<float>(std::clamp(axes_.bands.centres[f] / hz, 0.5, 1.0));
    return backend_.upload({ramp}).repeat(ones_.size());
  }

  Backend& backend_;
  const VoicePowers& powers_;
  const Axes& axes_;
  const std::function<void(const BinFeature&)>& take_;
  Batch ones_;
};

}  // namespace

PitchTracks measure_bin_features(Backend& backend, const VoicePowers& powers, const Axes& axes,
                                 const std::function<void(const BinFeature&)>& take) {
  const BinFeatureReader reader(backend, powers, axes, take);
  reader.read_first_estimate();
  reader.read_durations();
  reader.read_spectrum();
  return reader.read_pitch();
}

}  // namespace unweave
