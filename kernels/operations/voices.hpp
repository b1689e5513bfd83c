// The measurements by which a voice is told from its background. docs/speech.md defines them.
#pragma once

#include <array>

#include "kernels/operations/factors.hpp"

namespace unweave {

/// The rows of a table of speech features, which has a column for each component.
namespace speech_feature {
enum : Index {
  kNoisiness,
  kSteady,
  kHeld,
  kFundamental,
  kFormant,
  kSpread,
  kPurity,
  kLingering,
  kLoudFrames,
  kRepetition,
  kPresence,
  kOfGroup,  ///< from here on, the mean of each of those in the component's group
  kOne = 2 * kOfGroup,
  kCount,
};
}

/// The columns of a clip's row of clip features. An operation leaves 0 in those that it does not
/// measure.
namespace clip_feature {
enum : Index {
  kOne,
  kPausesDb,
  kQuietDb,
  kSteadyDb,
  kSwellDb,
  kFlutterDb,
  kLogSeconds,
  kPausesByLength,
  kSteadyByLength,
  kGlide,
  kSweep,
  kCrest,
  kRival,
  kLeaps,
  kVoiceDb,
  kTakenDb,
  kBackgroundDb,
  kBackgroundOdds,
  kSpeech,
  kAllowed,  ///< the part of the estimated background that may be taken
  kCount,
};
}

/// Up to these log-odds of a background, a voice is clean, and nothing is taken from it.
constexpr float kCleanOdds = -1;

struct Pauses {
  /// 1 × 2: the first frame and the count of those between any digital silence at the two ends,
  /// which is padding and not a pause.
  Batch sounding;
  /// 1 × frames: they add up to 1 over the lowest-scoring part of those frames.
  Batch weights;

  static constexpr float kSilence = 1e-10F;  ///< of the loudest frame's power
};

struct SpeechFeatureInputs {
  Model model;       ///< without lags or shifts
  Batch features;    ///< for each clip, as are the next two
  Batch groups;      ///< memberships
  Batch levels;      ///< 1 × frames
  Batch energies;    ///< 1 × components for each model: what it explains,
  Batch not_steady;  ///< the part of that above the steady background,
  Batch not_held;    ///< and above what is held
  std::vector<float> hz;
  Index lingering_lag = 1;
  IndexRange periods = {};  ///< the lags at which a component may repeat

  static constexpr float kFundamentalHz = 130;
  static constexpr float kFormantHz = 300;
  static constexpr float kAboveFormantHz = 800;
};

/// Each batch has one row for each clip.
struct BackgroundInputs {
  Batch frame_powers;
  Batch sounding;  ///< see Pauses
  Batch steady;    ///< by band, as are the next two
  Batch low;       ///< quantiles over the frames
  Batch usual;
  IndexRange speech_bands;
  double frame_seconds = 0;

  static constexpr double kPausesPart = 0.03;
  static constexpr double kQuietPart = 0.15;
};

/// In frames.
struct PitchLags {
  Index glide = 1;
  Index sweep = 1;
};
constexpr Index kPitchesPerOctave = 48;

/// The energies of each clip, 1 × 1.
struct VoiceEnergies {
  Batch whole;
  Batch voice;    ///< of the first estimate
  Batch taken;    ///< by the background's mask
  Batch audible;  ///< of that
};

/// Log-odds, as a weight for each clip feature.
struct VoiceWeights {
  std::array<float, clip_feature::kCount> background;
  std::array<float, clip_feature::kCount> speech;
};

class VoiceOperations {
 public:
  /// Both inputs are 1 × frames. Of equal scores, the earlier counts as the lower.
  virtual Pauses find_pauses(const Batch& frame_powers, const Batch& scores, double part) = 0;
  /// `quantiles` over the sounding frames.
  virtual Batch sounding_quantiles(const Batch& spectrograms, const Batch& sounding,
                                   double part) = 0;
  /// A table for each clip, in the order of its features.
  virtual Batch speech_features_of(const SpeechFeatureInputs& inputs) = 0;
  /// kOne, and the clip features from kPausesDb to kSteadyByLength.
  virtual Batch background_features(const BackgroundInputs& inputs) = 0;
  /// The clip features from kGlide to kLeaps. The salience is frames × pitches, and the powers 1 ×
  /// frames.
  virtual Batch pitch_features(const Batch& salience, const Batch& frame_powers,
                               PitchLags lags) = 0;
  /// The given clip features, with those from kVoiceDb on.
  virtual Batch judge_voices(const Batch& clip_features, const VoiceEnergies& energies,
                             const VoiceWeights& weights) = 0;

 protected:
  ~VoiceOperations() = default;
};

}  // namespace unweave
