#pragma once

#include "unweave/settings.hpp"

namespace unweave {

/// What `check_settings` is to separating.
void check_learning_settings(const Settings& settings);

}  // namespace unweave
