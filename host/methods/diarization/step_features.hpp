// What is measured of each step of a stretch: where its sound comes from, and what it sounds like.
#pragma once

#include "host/io/audio/audio_source.hpp"
#include "host/methods/diarization/voiceprint.hpp"
#include "kernels/backend.hpp"

namespace unweave {

/// A step is so many frames of `signature_framing`: 128 ms.
constexpr Index kStepFrames = 4;
/// The steps in each half of a window. All first halves are one fold, and all second halves the
/// other: what one fold has learnt is tested on the other, so that nothing is alike by its noise.
constexpr Index kFoldSteps = 4;
constexpr Index kWindowSteps = 2 * kFoldSteps;

struct StepFeatures {
  Signatures signatures;  ///< one item, with a row for each step
  Index dimensions = 0;   ///< D; with one microphone the signatures are zero
  Column evidence;        ///< of each step, over all bins
  VoiceFrames voice;

  Index steps() const { return evidence.size(); }
};

/// Of those runs of steps, end to end. Each is whole windows long, and may reach past the audio.
StepFeatures measure_steps(Backend& backend, const Workers& workers, const AudioSource& audio,
                           const std::vector<IndexRange>& runs);

}  // namespace unweave
