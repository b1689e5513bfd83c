// How far a separation can be trusted, from features that need no reference. docs/confidence.md
// describes them.
#pragma once

#include "host/methods/common/mixtures.hpp"

namespace unweave {

constexpr const char* kSilent = "it is silent";
constexpr const char* kNoSpeech = "it seems to hold little or no speech";
/// The sign of a result whose first stem keeps the recording.
constexpr const char* kHeldBack = "held_back";

/// A remainder comes last, and is no source.
inline Index sources_among(const Names& stems) {
  return std::ssize(stems) - (stems.size() > 1 && stems.back() == "remainder" ? 1 : 0);
}

// These add deferred statistics to estimates whose stems have their names.

/// How cleanly the stems divide the spectrogram; nothing for a single source.
void add_spectral_features(Backend& backend, int sample_rate, Estimates& estimates);
/// "overlap_db" is the largest normalised correlation between two sources, from −20 dB to 0, and is
/// absent unless two of them sound. `check` gets each clip's number, and each stem's name and norm.
void add_overlap(Backend& backend, Estimates& estimates,
                 const std::function<void(Index, const std::string&, double)>& check);

/// Sets the confidence and the doubt of a whole recording from its features, which it has as
/// `signs`. Digital silence has a confidence of 0 and a warning, as has `speech` without any.
/// Without a calibration, the confidence is NaN.
void assign_confidence(Separation& separation, const std::string& calibration, bool is_silent);

}  // namespace unweave
