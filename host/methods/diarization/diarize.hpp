// Who speaks when, from the microphones alone. docs/diarization.md has the method.
#pragma once

#include <optional>

#include "host/io/audio/audio_source.hpp"
#include "kernels/backend.hpp"
#include "unweave/turns.hpp"

namespace unweave {

/// Of audio on the host, with so many speakers if that is known. Throws InputError.
Diarization diarize(Backend& backend, const Workers& workers, const AudioSource& audio,
                    std::optional<Index> speakers);

}  // namespace unweave
