#pragma once

#include "host/system/descriptor.hpp"
#include "kernels/batch.hpp"

namespace unweave {

/// The bytes of the audio file that a Kaldi archive has at `offset`: a bare WAV, or kaldiio's
/// "AUDIO". Throws InputError with the cause alone, or std::system_error.
IndexRange audio_in_archive(const Descriptor& archive, Index offset);

}  // namespace unweave
