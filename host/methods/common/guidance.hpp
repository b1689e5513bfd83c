// What a guided method is told about a recording.
#pragma once

#include <memory>

#include "host/io/audio/audio_source.hpp"
#include "unweave/score.hpp"
#include "unweave/turns.hpp"

namespace unweave {

enum class Guide { none, turns, estimates, score };

/// Each one is a stem, so this is also the limit of --sources.
constexpr Index kMostGuidedStems = 64;

struct Guidance {
  std::vector<Turn> turns = {};
  std::vector<NamedAudio> estimates = {};  ///< another separator's stems
  std::shared_ptr<const MusicScore> score = {};
  std::vector<std::string> channel_names = {};  ///< if its files give them any
};

// These throw InputError unless such stems can guide a mixture.

void check_estimate_names(const std::vector<std::string>& names);
void check_estimate(const std::string& name, AudioShape estimate, AudioShape mixture);

}  // namespace unweave
