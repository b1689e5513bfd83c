#pragma once

#include "host/methods/shared/nmf_steps.hpp"

namespace unweave {

/// Gives each clip's estimate its factors and its costs, where the settings ask for them.
void attach_model(Backend& backend, const Analysis& analysis, const Factorization& factorization,
                  const Settings& settings, Estimates& estimates);

}  // namespace unweave
