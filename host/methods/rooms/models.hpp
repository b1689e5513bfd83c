// Where a DiagonalModel starts.
#pragma once

#include <cstdint>

#include "kernels/backend.hpp"

namespace unweave {

/// classes × dimensions: 1 where m mod classes = k, and `elsewhere` elsewhere.
Matrix circular_loadings(Index classes, Index dimensions, float elsewhere);

/// Its outputs are the principal components. It has no variances yet.
DiagonalModel principal_model(Backend& backend, const Whitened& array, const Matrix& loadings);

/// Makes the outputs the microphones themselves, if the array has all of its components.
void start_at_microphones(Backend& backend, const Whitened& array, DiagonalModel& model);

/// Gives the model random factors with so many components for each class, and variances near 1.
void add_random_factors(Backend& backend, DiagonalModel& model, Index components,
                        std::uint64_t seed);

}  // namespace unweave
