// Seeded data for checks and benchmarks, so that they need no files.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/batch.hpp"
#include "unweave/audio.hpp"

namespace unweave {

/// Uniform in [low, 1).
std::vector<Matrix> random_matrices(const std::vector<Shape>& shapes, std::uint64_t seed,
                                    float low = 0);

/// Held harmonic notes.
std::vector<float> synthetic_melody(int sample_rate, Index frames);
/// Bursts of decaying noise.
std::vector<float> synthetic_drums(int sample_rate, Index frames);
/// The two together, with another balance in each channel.
Audio synthetic_mixture(int sample_rate, Index frames, int channels = 1);

/// Syllables of gliding harmonic tones, whose pitches and lengths follow from the seed.
std::vector<float> synthetic_voice(int sample_rate, Index frames, std::uint64_t seed);
/// Voice j at angles[j], in degrees from the left.
Audio synthetic_panorama(int sample_rate, Index frames, const std::vector<double>& angles);

}  // namespace unweave
