// The invertible transforms that masks can work in, behind one interface.
#pragma once

#include <functional>
#include <string>

#include "kernels/backend.hpp"
#include "unweave/settings.hpp"

namespace unweave {

/// What is done to coefficients, bin by bin. A transform may hand them over in several parts. Each
/// part has one item for each signal, laid out as a spectrum.
struct Edit {
  /// A new batch with the coefficients of the outputs.
  std::function<Batch(const Batch&)> outputs;
  /// For a transform that adapts: each coefficient's cost, as one item for each basis to choose.
  /// The outputs are divided evenly among the bases, in order.
  std::function<Batch(const Batch&)> basis_costs = {};
};

/// Analyses signals, edits their coefficients, and synthesises outputs of the given shapes.
using Transform = std::function<Batch(Backend&, const Batch& signals, const Edit&,
                                      const std::vector<Shape>& shapes)>;

const std::vector<std::string>& transform_names();
/// The transform that the settings name, with its sizes at this rate.
Transform choose_transform(const Settings& settings, int sample_rate);
/// Throws UsageError for a size that does not belong to the transform.
void check_transform(const Settings& settings);

}  // namespace unweave
