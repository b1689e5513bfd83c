// A cosine-modulated bank of four equally wide bands, each kept at a quarter of the rate.
#pragma once

#include "kernels/backend.hpp"

namespace unweave {

constexpr Index kSubbands = 4;

/// Each run of `channels` signals becomes kSubbands such runs. Bands 1 and 3 come out mirrored.
Batch split_into_subbands(Backend& backend, const Batch& signals, Index channels);

/// The way back, to about 49 dB. `shapes` are those of the signals that it returns.
Batch join_subbands(Backend& backend, const Batch& subbands, Index channels,
                    const std::vector<Shape>& shapes);

/// sin(πx) / πx under a Hann window that reaches so many zeros to either side.
float windowed_sinc(double x, Index zeros);

}  // namespace unweave
