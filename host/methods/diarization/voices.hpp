// Which of a stretch's seats are voices, and what is said from no seat at all.
#pragma once

#include "host/methods/diarization/seat_shares.hpp"

namespace unweave {

/// A seat, or a passage of speech that no seat explains, as from someone who walks.
struct HeardVoice {
  Column alone;   ///< 1 in the steps that it has to itself
  Column shares;  ///< of each step
  Voiceprint voiceprint;
};

struct StretchVoices {
  std::vector<HeardVoice> voices;
  /// Voices × voices: what their places add to the log-odds that two are one person.
  Table nearness;
};

StretchVoices find_voices(Backend& backend, const StepFeatures& features);

}  // namespace unweave
