// A caller's matrices and starts, brought to the scale that the kernels' floors assume, and solved.
#pragma once

#include "host/core/backends.hpp"
#include "unweave/factorize.hpp"

namespace unweave {

/// Where one problem's arrays lie. One that is not given has no rows. A factor has a row for each
/// lag, or each shift, of each component.
struct FactorViews {
  View<const float> matrix;
  View<const float> weights;
  std::array<View<const float>, 2>
      starts;  ///< of the templates, perhaps only the first few, and of the activations
  std::array<View<float>, 2> results;
};

/// Fills the results, which lie in the host's memory or else in the back end's, and returns the
/// costs. Throws InputError for a value that is negative or not finite.
std::vector<Factors> solve_problems(Engine::State& state, const std::vector<FactorViews>& problems,
                                    const FactorOptions& options, bool on_host);

}  // namespace unweave
