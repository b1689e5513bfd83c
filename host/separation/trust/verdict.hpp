#pragma once

#include "unweave/engine.hpp"

namespace unweave {

constexpr const char* kSilent = "it is silent";
constexpr const char* kNoSpeech = "it seems to hold little or no speech";

/// Sets the confidence and the doubt of a whole recording, from its method and its signs alone.
/// Digital silence has no confidence and no signs, and gets a warning. So does `speech` without
/// any.
void give_verdict(Separation& separation, bool is_silent);

}  // namespace unweave
