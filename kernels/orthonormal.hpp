// Gram-Schmidt for the CPU and the CUDA back end, on a Team (see priors.hpp).
#pragma once

#include "kernels/priors.hpp"

namespace unweave {

/// Of one row, against the rows above it, which are done.
template <class Team>
UNWEAVE_DEVICE void orthonormalize_row(Team team, const View<float>& matrix, Index row) {
  const View<float> current = matrix.some_rows(row, 1);
  const float before = std::sqrt(inner_product(team, current, current));
  // A second pass removes what rounding left of the earlier rows after a large cancellation.
  for (Index step = 0; step < 2 * row; ++step) {
    const View<float> earlier = matrix.some_rows(step % row, 1);
    const float overlap = inner_product(team, current, earlier);
    team.for_each(current, [&](Index, Index i) { current.data[i] -= overlap * earlier.data[i]; });
  }
  const float after = std::sqrt(inner_product(team, current, current));
  const float scale = after > Backend::kLeastNewPart * before ? 1 / after : 0.0F;
  team.for_each(current, [&](Index, Index i) { current.data[i] *= scale; });
}

}  // namespace unweave
