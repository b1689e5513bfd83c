#pragma once

#include "unweave/settings.hpp"

namespace unweave {

/// What `check_settings` is to separating.
void check_learning_settings(const Settings& settings);

/// The names of those that are not left to the method.
std::vector<std::string> given_settings(const Settings& settings);

}  // namespace unweave
