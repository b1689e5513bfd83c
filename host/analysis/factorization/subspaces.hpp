#pragma once

#include "kernels/backend.hpp"

namespace unweave {

/// Independent subspace analysis: reduces each V to its leading singular vectors, and
/// rotates one factor to be independent by FastICA. `start` gives the shapes and the random start.
/// The components have signs, and add up to V's projection on those vectors.
Model independent_components(Backend& backend, const Batch& spectrograms, const Model& start,
                             Index iterations, Factor independent);

/// Keeps the dominant sign of each spectrum and envelope, and clips the other.
Model rectified(Backend& backend, const Model& model);

}  // namespace unweave
