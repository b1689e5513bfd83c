// Between interleaved audio and the one-row matrices that a back end takes.
#pragma once

#include <span>

#include "kernels/batch.hpp"
#include "unweave/audio.hpp"

namespace unweave {

/// The largest magnitude.
float peak_of(std::span<const float> samples);
/// The sum of their squares.
double energy_of(std::span<const float> samples);
/// The power of two that brings a peak near 1. Scaling by it is exact, and keeps squares and sums
/// within the range of a float at any level.
double level_of_peak(float peak);

/// Of interleaved samples with so many channels.
Matrix channel_of(std::span<const float> samples, Index channels, Index channel, double gain);

/// From one signal for each channel, all of one length.
Audio interleave(int sample_rate, std::span<const Matrix> signals, double gain);

}  // namespace unweave
