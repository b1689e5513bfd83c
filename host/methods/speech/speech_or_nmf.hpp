#pragma once

#include "host/methods/nmf/effort.hpp"

namespace unweave {

/// Each clip's row of clip features, from one run of that model.
Batch voice_features(const Mixtures& clips, NmfConfig config = usual_config(1));

/// For each recording, the chance that a third of its blocks reach. That is enough: it should not
/// change stems when the music starts.
std::vector<double> chances_of_speech(const FirstPass& pass,
                                      const NmfConfig& config = usual_config(1));

struct SpeechConfig {
  NmfConfig model;
  double strength;
};

SpeechConfig take_speech_or_nmf(Resolver& settings);

/// What `auto` does where no direction helps: NMF with pooled restarts, but where it hears speech,
/// that is the first stem. The method of such an estimate is "speech".
Planner speech_or_nmf(Resolver& settings, const SpeechConfig& usual);

}  // namespace unweave
