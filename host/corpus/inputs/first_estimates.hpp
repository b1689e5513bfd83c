#pragma once

#include "host/corpus/inputs/inputs.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/audio/sample_store.hpp"
#include "host/system/hash.hpp"

namespace unweave {

/// Decodes the stems that guide a track of this shape, and adds them to `hasher`. Together they
/// keep so many bytes in memory. Throws InputError.
std::vector<NamedAudio> decode_estimates(const Input& input, AudioShape shape, Index most_bytes,
                                         const Spooling& spooling, Hasher& hasher);

}  // namespace unweave
