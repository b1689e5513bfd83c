// Seeded players, with their score, for checks and benchmarks.
#pragma once

#include <cstdint>

#include "kernels/batch.hpp"
#include "unweave/audio.hpp"
#include "unweave/score.hpp"

namespace unweave {

/// So many lines, called part_1 and so on, from the highest down. Notes last 0.4 or 0.8 s.
MusicScore synthetic_score(int parts, double seconds, std::uint64_t seed = 0);

/// Each part by itself, with a timbre of its own and some vibrato.
std::vector<std::vector<float>> synthetic_players(const MusicScore& score, int sample_rate,
                                                  Index frames);

/// The sum of those, in one channel.
Audio played_together(const std::vector<std::vector<float>>& players, int sample_rate);

/// A channel for each source, which also hears each other one later, with echoes, and so much
/// softer.
Audio at_close_microphones(const std::vector<std::vector<float>>& sources, int sample_rate,
                           double loss_db = 12);

}  // namespace unweave
