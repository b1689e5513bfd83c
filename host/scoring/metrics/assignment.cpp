// The Hungarian method: each row joins by the cheapest chain of reassignments, in n² steps.
#include "host/scoring/metrics/assignment.hpp"

#include <limits>
#include <utility>

namespace unweave {

std::vector<Index> best_assignment(const Eigen::MatrixXd& gains) {
  constexpr Index kNone = -1;
  const Index size = gains.rows();
  // A row's profit and a column's price add up to at least their gain, and to just that if paired.
  Eigen::VectorXd profits = gains.rowwise().maxCoeff();
  Eigen::VectorXd prices = Eigen::VectorXd::Zero(size);
  std::vector<Index> column_of(size, kNone);
  std::vector<Index> row_of(size, kNone);
  for (Index joining = 0; joining < size; ++joining) {
    std::vector<double> slack(size, std::numeric_limits<double>::infinity());
    std::vector<Index> reached_from(size, kNone);
    std::vector<bool> settled(size, false);
    Index nearest = kNone;
    for (Index row = joining; row != kNone; row = row_of[nearest]) {
      nearest = kNone;
      for (Index col = 0; col < size; ++col) {
        if (settled[col]) continue;
        if (const double own = profits(row) + prices(col) - gains(row, col); own < slack[col]) {
          slack[col] = own;
          reached_from[col] = row;
        }
        if (nearest == kNone || slack[col] < slack[nearest]) nearest = col;
      }
      const double step = slack[nearest];
      profits(joining) -= step;
      for (Index col = 0; col < size; ++col) {
        slack[col] -= step;
        if (!settled[col]) continue;
        prices(col) += step;
        profits(row_of[col]) -= step;
      }
      settled[nearest] = true;
    }
    for (Index col = nearest; col != kNone;) {
      const Index row = row_of[col] = reached_from[col];
      col = std::exchange(column_of[row], col);
    }
  }
  return column_of;
}

}  // namespace unweave
