// Takes a voice from its background, for `speech` and `auto`. docs/speech.md has the equations.
#pragma once

#include "host/methods/nmf/nmf_steps.hpp"
#include "host/methods/speech/bin_features.hpp"

namespace unweave {

/// Of the masks. The model keeps its longer window, in which notes differ more from syllables.
constexpr FramingChoice kVoiceFraming{0.064};

/// The model of `speech`.
constexpr NmfConfig kSpeechModel{
    .size = {kUsualComponents}, .restarts = 2, .schedule = {.iterations = 60, .extrapolate = true}};

/// Each batch but the backgrounds has a table for each clip.
struct Voices {
  Batch speech_features;
  /// 2 × components: the voice's part of each, and the background's.
  Batch memberships;
  /// Clip by clip, channel by channel. The voice is what they leave of the mixtures.
  Batch backgrounds;
  Batch clip_features;
  Batch voiceless;  ///< 1 × 1: the energy in stretches without a voice, as a part of all
  std::vector<Batch> by_second = {};  ///< what that rests on, for fitting the weights

  Voices select(const std::vector<Index>& clips) const {
    return {speech_features.select(clips), memberships.select(clips),
            backgrounds.select(items_of(clips, backgrounds.size() / clip_features.size())),
            clip_features.select(clips), voiceless.select(clips)};
  }
};

/// From this chance on, there is speech.
constexpr float kLeastSpeech = 0.5F;

/// Of a row of clip features.
inline bool shows_speech(const Matrix& clip_features) {
  return clip_features(0, clip_feature::kSpeech) >= kLeastSpeech;
}

/// An offset is no sound, but would take up the model and pass for a steady background.
Mixtures without_offsets(Mixtures mixtures);

/// Of mixtures without offsets, and their model.
/// `strength` is the part of the background that is taken, where there surely is one. `probe` sees
/// each bin feature, for fitting the weights.
Voices find_voices(
    const Mixtures& mixtures, const FittedNmf& nmf, const Framing& framing, double strength,
    const std::function<void(const BinFeature&)>& probe = [](const BinFeature&) {});

/// Their clip features alone, which takes less.
Batch clip_features_of(const Mixtures& mixtures, const FittedNmf& nmf, const Framing& framing);

/// What a row of clip features says of the recording itself: "speech", and "snr_db" if there is
/// some.
NamedFeatures content_of(const Matrix& clip_features);

/// Gives each estimate the clip features that bear on a confidence.
void add_confidence_features(const Voices& voices, const Batch& features, Estimates& estimates);

/// Each clip's voice, and then its parts of the background, which are in the order of stems.
Estimates stems_around_voices(const Mixtures& mixtures, const Batch& parts);

/// The method `speech`, where the channels are no microphones in a room.
Estimates voice_and_background(const Mixtures& mixtures, const NmfConfig& model,
                               const Framing& framing, double strength);

}  // namespace unweave
