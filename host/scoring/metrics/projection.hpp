// Least squares over the delayed copies of some signals, from their correlations alone.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace unweave {

/// Added to the diagonal of the Gram matrix: white noise 120 dB below each reference.
constexpr double kLeastLoading = 1e-12;

struct Projection {
  Eigen::VectorXd energies;  ///< of each target, the part that the copies explain
  double loading = 0;        ///< the least that gave an accurate solution
  bool singular = false;     ///< the signals are so predictable that the loading matters
  /// Row k · signals + a of column e weighs x_a, delayed by k, in the projection of y_e.
  Eigen::MatrixXd filters = {};
};

/// own[k](a, b) = Σ x_a[n] x_b[n + k] of signals whose energy is at most 1, and
/// cross[k](a, e) = Σ x_a[n] y_e[n + k] with targets of such energy.
Projection project_on_delays(const std::vector<Eigen::MatrixXd>& own,
                             const std::vector<Eigen::MatrixXd>& cross);

}  // namespace unweave
