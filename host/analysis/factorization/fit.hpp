// The iteration loop that every factorisation shares.
#pragma once

#include <cstdint>

#include "kernels/backend.hpp"

namespace unweave {

struct ModelSize {
  Index components = 1;
  Index lags = 1;
  Index shifts = 1;
};

/// From a value of `--divergence` that was checked.
Divergence divergence_named(const std::string& name);
std::string name_of(Divergence divergence);

/// Such as "rank 8, 10 lags".
std::string describe(ModelSize size);

/// `restarts` models in a row for each spectrogram. A start depends on the seed and on the
/// restart's number, but not on the clip's place in the batch.
Model random_model(Backend& backend, const Batch& spectrograms, ModelSize size, Index restarts,
                   std::uint64_t seed);

struct Schedule {
  Index iterations = 100;
  /// An item stops once kCheckInterval iterations lower its cost by less than this part of it.
  /// 0 runs every iteration.
  double tolerance = 0;
  /// Moves H by projected gradient descent with a line search, instead of multiplying it.
  bool projected_gradient = false;
  bool record_costs = false;
  bool extrapolate = false;
};

constexpr Index kCheckInterval = 10;

/// The divergence plus the penalty.
std::vector<double> costs(Backend& backend, const Target& target, const Model& model);

/// Updates the model in place. If costs are recorded, returns them as items × iterations; an item
/// that stopped early keeps its last.
Matrix fit(Backend& backend, Target target, const Model& model, Schedule schedule);

/// A start that has the outline of the solution: a random one, after so many extrapolated KL
/// updates against wider bands. For models without shifts.
Model sketched_model(Backend& backend, const Batch& spectrograms, ModelSize size, Index restarts,
                     std::uint64_t seed, Index iterations);

}  // namespace unweave
