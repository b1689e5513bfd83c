#pragma once

#include "kernels/operations/factors.hpp"

namespace unweave::reference {

/// A derivative, as positive − negative with both parts non-negative.
struct Parts {
  Batch negative;
  Batch positive;
};

/// Extends the derivative of the divergence by a factor to that of the whole cost.
void add_regularization_terms(const Regularization& regularization, const Model& model,
                              Factor factor, const Parts& parts);

void normalize_templates(const Model& model, Index first_component);

}  // namespace unweave::reference
