// What tells the components of a voice from those of its background. docs/speech.md defines them.
#pragma once

#include "host/analysis/grouping/features.hpp"
#include "host/core/signs.hpp"

namespace unweave {

/// For each spectrogram, those of every component of all its runs, in the order of `features`.
std::vector<std::vector<Signs>> measure_traits(Backend& backend, const Workers& workers,
                                               const Batch& spectrograms, const Model& model,
                                               const std::vector<std::vector<Features>>& features,
                                               const Axes& axes, std::uint64_t seed);

}  // namespace unweave
