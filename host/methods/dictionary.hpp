#pragma once

#include <string>

#include "host/methods/shared/by_grouping.hpp"

namespace unweave {

/// The weight of ΣH on a dictionary's atoms, in learning and in separating.
constexpr double kDictionarySparsity = 0.3;

/// What makes a dictionary unusable, or nothing.
std::string flaw_of(const Dictionary& dictionary);

Decomposition decompose_with_dictionaries(const Mixtures& mixtures, const Settings& settings);

// The parts of a Method that may have dictionaries, or none.

Names stems_with_dictionaries(const Settings& settings);
void check_dictionaries(const Settings& settings);
Footprint footprint_with_dictionaries(AudioShape shape, const Settings& settings);

}  // namespace unweave
