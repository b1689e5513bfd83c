// Gram-Schmidt for the CPU and the CUDA back end, on a ThreadBlock (see regularisation.hpp).
#pragma once

#include "kernels/regularization.hpp"

namespace unweave {

/// Of one row, against the rows above it, which are done.
template <class ThreadBlock>
UNWEAVE_DEVICE void orthonormalize_row(ThreadBlock block, const View<float>& matrix, Index row) {
  const View<float> current = matrix.some_rows(row, 1);
  const float before = std::sqrt(inner_product(block, current, current));
  // A second pass removes what rounding left of the earlier rows after a large cancellation.
  for (Index step = 0; step < 2 * row; ++step) {
    const View<float> earlier = matrix.some_rows(step % row, 1);
    const float overlap = inner_product(block, current, earlier);
    block.for_each(current, [&](Index, Index i) { current.data[i] -= overlap * earlier.data[i]; });
  }
  const float after = std::sqrt(inner_product(block, current, current));
  const float scale = after > Backend::kLeastNewPart * before ? 1 / after : 0.0F;
  block.for_each(current, [&](Index, Index i) { current.data[i] *= scale; });
}

}  // namespace unweave
