// From the likeness of a recording's steps to the seats that it is spoken from.
#pragma once

#include "host/methods/rooms/signatures.hpp"

namespace unweave {

/// How long a window lasts: about the least for which somebody speaks alone.
constexpr double kSeatWindowSeconds = 1.024;

struct Seating {
  /// For each seat that has some seconds to itself, its windows, the most typical first. The seat
  /// that is heard most comes first.
  std::vector<std::vector<Moment>> seats = {};
  /// Of the best split of the steps in two, which also shows talkers who are never alone. A long
  /// recording has none.
  NamedFeatures features = {};
};

/// For each recording.
std::vector<Seating> find_seats(const FirstPass& pass, const ChannelAnalyses& analyses);

/// The seats. If it `is_eager`, the directions of the onsets count too, where the talkers have no
/// time to themselves. Those are more often wrong.
Index count_talkers(const Seating& seating, const Onsets& onsets, bool is_eager);

}  // namespace unweave
