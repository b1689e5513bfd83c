#pragma once

#include <cmath>
#include <tuple>

#include "kernels/backend.hpp"

namespace unweave::reference {

/// The equations of kernels/operations, typed out as serial loops in double precision. It shares no
/// kernel body with the back ends that it verifies.
class ReferenceBackend final : public Backend {
 public:
  std::string device() const override { return "one core, double precision"; }
  bool waits_cost_nothing() const override { return true; }

#include "kernels/overrides.inc"
};

inline View<double> at(const Batch& batch, Index i) {
  return batch.view<double>(i);
}

/// Calls body(row, col) for every element.
template <class Body>
void for_each_element(const View<double>& matrix, const Body& body) {
  for (Index row = 0; row < matrix.rows; ++row) {
    for (Index col = 0; col < matrix.cols; ++col) body(row, col);
  }
}

/// Σ term(i), for i from 0 to count − 1.
template <class Term>
double sum_over(Index count, const Term& term) {
  double sum = 0;
  for (Index i = 0; i < count; ++i) sum += term(i);
  return sum;
}

/// How many of the others have a lower key(j), or the same one and stand earlier. A NaN ranks last.
template <class Key>
Index rank_of(Index i, IndexRange among, const Key& key) {
  const auto ordered = [&](Index j) {
    return std::tuple(std::isnan(key(j)), std::fmin(key(j), HUGE_VAL), j);
  };
  Index rank = 0;
  for (Index j = among.first; j < among.end(); ++j) rank += ordered(j) < ordered(i) ? 1 : 0;
  return rank;
}

}  // namespace unweave::reference
