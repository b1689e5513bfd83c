#pragma once

#include <array>
#include <numeric>

#include "kernels/batch.hpp"

namespace unweave::cpu {

/// The ThreadBlock of regularisation.hpp on the CPU: one thread.
struct ThreadBlock {
  template <class Body>
  void for_each(const View<float>& matrix, const Body& body) const {
    for (Index row = 0; row < matrix.rows; ++row) {
      for (Index col = 0; col < matrix.cols; ++col) body(row, col);
    }
  }

  /// Independent partial sums let the compiler vectorise without reordering.
  template <class Term>
  float sum(const View<float>& matrix, const Term& term) const {
    constexpr Index kPartials = 16;
    std::array<float, kPartials> partials{};
    for (Index row = 0; row < matrix.rows; ++row) {
      Index col = 0;
      for (; col + kPartials <= matrix.cols; col += kPartials) {
        for (Index i = 0; i < kPartials; ++i) partials[i] += term(row, col + i);
      }
      for (; col < matrix.cols; ++col) partials[0] += term(row, col);
    }
    return std::accumulate(partials.begin(), partials.end(), 0.0F);
  }
};

}  // namespace unweave::cpu
