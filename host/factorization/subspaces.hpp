#pragma once

#include "kernels/backend.hpp"

namespace unweave {

/// Independent subspace analysis: reduces each V to its leading singular vectors, and
/// rotates one factor to be independent by FastICA. `start` gives the shapes and the random start.
/// The components have signs, so the result keeps the dominant sign of each, and clips the other.
Model independent_components(Backend& backend, const Batch& spectrograms, const Model& start,
                             Index iterations, Factor independent);

}  // namespace unweave
