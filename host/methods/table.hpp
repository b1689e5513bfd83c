#pragma once

#include "host/methods/shared/method.hpp"

namespace unweave {

/// The first is the default.
const std::vector<Method>& methods();
/// Throws UsageError for an unknown name.
const Method& method_for(const Settings& settings);

}  // namespace unweave
