#pragma once

#include "host/methods/nmf/effort.hpp"

namespace unweave {

/// For each recording. A third of its blocks is enough: it should not change stems when the music
/// starts.
std::vector<bool> holds_speech(const FirstPass& pass, NmfConfig config = usual_config(1));

/// What `auto` does where no direction helps: NMF with pooled restarts, but where it hears speech,
/// that is the first stem. The method of such an estimate is "speech".
Planner speech_or_nmf(Resolver& settings);

}  // namespace unweave
