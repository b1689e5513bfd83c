#pragma once

#include "unweave/audio.hpp"

namespace unweave {

/// Throws InputError, with the cause alone, if no method can take this audio.
void check_audio(const Audio& audio);

}  // namespace unweave
