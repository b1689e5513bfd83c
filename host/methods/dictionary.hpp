#pragma once

#include <string>

#include "unweave/settings.hpp"

namespace unweave {

/// The weight of ΣH on a dictionary's atoms, in learning and in separating.
constexpr double kDictionarySparsity = 0.3;

/// What makes a dictionary unusable, or nothing.
std::string flaw_of(const Dictionary& dictionary);

/// Throws UsageError if the dictionaries do not fit each other or the other settings.
void check_dictionaries(const Settings& settings);

}  // namespace unweave
