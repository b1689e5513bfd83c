// The invertible transforms that masks can work in, behind one interface.
#pragma once

#include <functional>
#include <string>

#include "host/analysis/transforms/framing.hpp"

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
struct TransformChoice {
  std::string name;
  FramingChoice framing = {};  ///< the window is also the block of mdct, cp1 and cp2
  Index bands = 0;             ///< of a bank

  bool is_bank() const { return name == "erb" || name == "bark"; }
  Transform at(int sample_rate) const;
};

}  // namespace unweave
