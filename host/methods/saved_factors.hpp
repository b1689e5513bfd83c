#pragma once

#include "host/methods/recipe.hpp"

namespace unweave {

/// Gives each estimate the arrays of docs/file-formats.md for its runs.
void attach_factors(Backend& backend, const Analysis& analysis, const Factorization& factorization,
                    std::vector<Estimate>& estimates);

}  // namespace unweave
