#pragma once

#include <string>

#include "host/methods/nmf/by_grouping.hpp"

namespace unweave {

/// The weight of ΣH on a dictionary's atoms, in learning and in separating.
constexpr double kDictionarySparsity = 0.3;

/// What makes a dictionary unusable, or nothing.
std::string flaw_of(const Dictionary& dictionary);

/// Throws UsageError unless the dictionaries of the settings are sound, and fit them and each
/// other.
void check_dictionaries(const Settings& settings);

/// For settings that have some. `more` is as for `take_nmf`.
Planner with_dictionaries(Resolver& settings, unsigned more);

/// For a model that has only one effort, on every bin.
void refuse_quick_effort(Resolver& settings);

}  // namespace unweave
