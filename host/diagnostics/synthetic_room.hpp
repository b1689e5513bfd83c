// Seeded talkers in a room, for checks and benchmarks.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/batch.hpp"
#include "unweave/engine.hpp"

namespace unweave {

struct SyntheticRoom {
  Audio mixture;
  std::vector<Audio> images;  ///< each talker at every microphone
};

/// These voices stand around a ring of microphones. Each is heard with echoes from all sides that
/// die away within `echo_seconds`, and every microphone hisses.
SyntheticRoom synthetic_room(int sample_rate, const std::vector<std::vector<float>>& voices,
                             int microphones, double echo_seconds, std::uint64_t seed);

/// Syllables that start suddenly, and have sound at all frequencies.
std::vector<float> synthetic_talker(int sample_rate, Index frames, std::uint64_t seed);

/// So many of those, in a small room.
SyntheticRoom synthetic_room(int sample_rate, Index frames, int talkers, int microphones,
                             std::uint64_t seed = 0);

/// The same with one for each speaker, in the order of their names, who is heard in their turns.
/// Its echoes are so short that a beamformer can pass a voice whole.
SyntheticRoom synthetic_meeting(int sample_rate, Index frames, const std::vector<Turn>& turns,
                                int microphones, std::uint64_t seed = 0);

/// As a poor separator gives them for the first microphone: each talker with 40% of the others.
std::vector<Stem> rough_estimates(const SyntheticRoom& room);

}  // namespace unweave
