#include "host/scoring/metrics/projection.hpp"

#include <Eigen/Cholesky>
#include <optional>

#include "kernels/batch.hpp"

namespace unweave {
namespace {

using Eigen::MatrixXd;

/// out += tall · small
void add_product(Eigen::Ref<MatrixXd> out, const Eigen::Ref<const MatrixXd>& tall,
                 const MatrixXd& small) {
  for (Index col = 0; col < small.cols(); ++col) out.col(col).noalias() += tall * small.col(col);
}

/// leftᵀ · right
MatrixXd inner_products(const Eigen::Ref<const MatrixXd>& left,
                        const Eigen::Ref<const MatrixXd>& right) {
  MatrixXd products(left.cols(), right.cols());
  for (Index col = 0; col < right.cols(); ++col)
    products.col(col).noalias() = left.transpose() * right.col(col);
  return products;
}

/// The Gram matrix G of the copies. Its block (i, j) is own[i − j], or own[j − i]ᵀ.
class BlockToeplitz {
 public:
  explicit BlockToeplitz(const std::vector<MatrixXd>& own)
      : size_(own[0].rows()), taps_(std::ssize(own)), column_((2 * taps_ - 1) * size_, size_) {
    for (Index k = 0; k < taps_; ++k) {
      column_.middleRows((taps_ - 1 - k) * size_, size_) = own[k].transpose();
      column_.middleRows((taps_ - 1 + k) * size_, size_) = own[k];
    }
  }

  /// Block row i of G, cut off after as many blocks as `right` has, times `right`.
  MatrixXd row_times(Index i, const Eigen::Ref<const MatrixXd>& right) const {
    return inner_products(column_.middleRows((taps_ - 1 - i) * size_, right.rows()), right);
  }

  /// Solves (G + loading · I) X = right by Whittle's block form of Levinson's recursion, in taps²
  /// steps instead of taps³. Gives nothing if rounding makes the matrix indefinite.
  std::optional<MatrixXd> solve(const MatrixXd& right, double loading, bool& singular) const {
    constexpr double kSingularBelow = 1e-10;
    const Index m = size_;
    const MatrixXd identity = MatrixXd::Identity(m, m);
    // G · forward is zero but for its first block, and G · backward but for its last. `backward`
    // is kept at the bottom of its matrix, so that growing shifts it for free.
    MatrixXd forward = MatrixXd::Zero(taps_ * m, m);
    MatrixXd backward = forward;
    MatrixXd previous = forward;
    forward.topRows(m) = backward.bottomRows(m) = identity;
    MatrixXd forward_error = row_times(0, identity) + loading * identity;
    MatrixXd backward_error = forward_error;
    MatrixXd solution = MatrixXd::Zero(right.rows(), right.cols());
    for (Index k = 0; k < taps_; ++k) {
      const Index known = k * m;
      const Index rows = known + m;
      if (k > 0) {
        const MatrixXd misfit = row_times(k, forward.topRows(known));
        const MatrixXd ahead = -backward_error.llt().solve(misfit);
        const MatrixXd behind = -forward_error.llt().solve(misfit.transpose());
        previous.topRows(known) = forward.topRows(known);
        add_product(forward.middleRows(m, known), backward.bottomRows(known), ahead);
        add_product(backward.bottomRows(rows).topRows(known), previous.topRows(known), behind);
        forward_error += misfit.transpose() * ahead;
        backward_error += misfit * behind;
      }
      const Eigen::LLT<MatrixXd> factor(backward_error);
      if (factor.info() != Eigen::Success) return std::nullopt;
      singular = factor.matrixLLT().diagonal().array().square().minCoeff() < kSingularBelow;
      add_product(solution.topRows(rows), backward.bottomRows(rows),
                  factor.solve(right.middleRows(known, m) - row_times(k, solution.topRows(known))));
    }
    return solution;
  }

 private:
  Index size_;
  Index taps_;
  MatrixXd column_;  ///< the blocks of all lags, from −(taps − 1) down to taps − 1
};

Eigen::VectorXd column_products(const MatrixXd& left, const MatrixXd& right) {
  return left.cwiseProduct(right).colwise().sum();
}

}  // namespace

Projection project_on_delays(const std::vector<MatrixXd>& own, const std::vector<MatrixXd>& cross) {
  constexpr double kMostError = 1e-8;
  const BlockToeplitz gram(own);
  const Index m = own[0].rows();
  MatrixXd right(std::ssize(cross) * m, cross[0].cols());
  for (Index k = 0; k < std::ssize(cross); ++k) right.middleRows(k * m, m) = cross[k];

  Projection projection{Eigen::VectorXd::Zero(right.cols()), kLeastLoading};
  for (; projection.loading < 1; projection.loading *= 10) {
    std::optional<MatrixXd> filters = gram.solve(right, projection.loading, projection.singular);
    if (!filters) continue;
    const MatrixXd& c = projection.filters = std::move(*filters);
    MatrixXd misfit = right;
    for (Index k = 0; k < std::ssize(cross); ++k)
      misfit.middleRows(k * m, m) -= gram.row_times(k, c);
    // Filters c leave ‖y‖² − 2cᵀd + cᵀGc. That is least at the solution, so errors in c barely
    // count.
    projection.energies = column_products(c, right + misfit);
    const MatrixXd unsolved = misfit - projection.loading * c;
    if ((column_products(c, unsolved).array().abs() < kMostError).all()) break;
  }
  projection.singular = projection.singular || projection.loading > kLeastLoading;
  return projection;
}

}  // namespace unweave
