#pragma once

#include "host/methods/meetings/meeting.hpp"
#include "tests/host/meeting_fixture.hpp"

namespace unweave {

/// Three who take turns of 4 s, which overlap by half a second. The names are those that are found.
inline std::vector<Turn> conversation(Index turns) {
  std::vector<Turn> all;
  for (Index n = 0; n < turns; ++n) {
    const double start = 0.5 + 3.5 * static_cast<double>(n);
    all.push_back({fmt::format("speaker_{}", n % 3 + 1), start, start + 4});
  }
  return all;
}

inline Audio meeting_of(const std::vector<Turn>& turns, int microphones = 3,
                        std::uint64_t seed = 0) {
  const double end = std::ranges::max(turns, {}, &Turn::end).end + 1;
  return synthetic_meeting(kRate, std::llround(end * kRate), turns, microphones, seed).mixture;
}

/// The time in which a name is in one list and not in the other, as a part of the true speech.
inline double error_of(const std::vector<Turn>& found, const std::vector<Turn>& truth) {
  std::map<std::pair<std::string, Index>, int> tenths;
  for (const auto& [turns, bit] : {std::pair(&found, 1), std::pair(&truth, 2)}) {
    for (const auto& [speaker, start, end] : *turns) {
      for (Index t = std::llround(10 * start); t < std::llround(10 * end); ++t)
        tenths[{speaker, t}] |= bit;
    }
  }
  const auto count = [&](int bits) {
    return static_cast<double>(
        std::ranges::count_if(tenths, [&](const auto& own) { return own.second == bits; }));
  };
  return (count(1) + count(2)) / (count(2) + count(3));
}

}  // namespace unweave
