// What needs no separating stays whole: where a split is doubted, the first stem keeps the
// recording.
#pragma once

#include "host/driver/results.hpp"

namespace unweave {

/// The log-odds that a result's stems are worth having, if that is in doubt and has a model.
std::optional<double> odds_of_split(const Result& result);

/// Moves all but a thousandth of the other stems into the first, and marks that among the signs.
/// The trace is inaudible, but lets a user hear what was doubted, and is no silence that a scorer
/// refuses.
void hold_back(Backend& backend, Result& result);

}  // namespace unweave
