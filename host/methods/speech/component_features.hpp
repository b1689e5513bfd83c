// What tells the components of a voice from those of its background. docs/speech.md defines them.
#pragma once

#include "host/analysis/factorization/features.hpp"

namespace unweave {

/// A table for each spectrogram, over every component of all its runs, in the order of `features`.
Batch measure_speech_features(Backend& backend, const Batch& spectrograms, const Model& model,
                              const Batch& features, const Axes& axes, std::uint64_t seed);

}  // namespace unweave
