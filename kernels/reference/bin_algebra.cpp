#include "kernels/reference/bin_algebra.hpp"

#include <Eigen/Eigenvalues>

namespace unweave::reference {

Reals real_group(const Batch& batch, Index clip, Index bin, Index group) {
  const auto rows = at(batch, clip).some_rows(bin * group, group);
  Reals values(group, rows.cols);
  for_each_element(rows, [&](Index n, Index t) { values(n, t) = rows(n, t); });
  return values;
}

void set_group(const Batch& batch, Index clip, Index bin, const Reals& values) {
  const auto rows = at(batch, clip).some_rows(bin * values.rows(), values.rows());
  for_each_element(rows, [&](Index n, Index t) { rows(n, t) = values(n, t); });
}

Complexes complex_group(const Batch& batch, Index clip, Index bin, Index group) {
  Complexes values(group, batch.shape(clip).cols);
  values.real() = real_group(batch, clip, 2 * bin, group);
  values.imag() = real_group(batch, clip, 2 * bin + 1, group);
  return values;
}

void set_complex_group(const Batch& batch, Index clip, Index bin, const Complexes& values) {
  set_group(batch, clip, 2 * bin, values.real());
  set_group(batch, clip, 2 * bin + 1, values.imag());
}

Complexes small_matrix(const Batch& batch, Index clip, Index bin, Index cols) {
  const double* row = at(batch, clip).row(bin);
  Complexes values(batch.shape(clip).cols / 2 / cols, cols);
  for (Index i = 0; i < values.size(); ++i)
    values(i / cols, i % cols) = {row[2 * i], row[2 * i + 1]};
  return values;
}

void set_small_matrix(const Batch& batch, Index clip, Index bin, const Complexes& values) {
  double* row = at(batch, clip).row(bin);
  for (Index i = 0; i < values.size(); ++i) {
    row[2 * i] = values(i / values.cols(), i % values.cols()).real();
    row[2 * i + 1] = values(i / values.cols(), i % values.cols()).imag();
  }
}

Complexes product(const Complexes& left, const Complexes& right) {
  return left.lazyProduct(right);
}

Reals real_product(const Reals& left, const Reals& right) {
  return left.lazyProduct(right);
}

// Gauss-Jordan with partial pivoting. Eigen's own takes longer to compile than all of this folder.
Complexes inverse(const Complexes& matrix) {
  const Index size = matrix.rows();
  Complexes both(size, 2 * size);
  both << matrix, Complexes::Identity(size, size);
  for (Index p = 0; p < size; ++p) {
    Index largest = 0;
    both.col(p).tail(size - p).cwiseAbs2().maxCoeff(&largest);
    both.row(p).swap(both.row(p + largest));
    both.row(p) /= std::complex<double>(both(p, p));
    for (Index i = 0; i < size; ++i) {
      if (i != p) both.row(i) -= std::complex<double>(both(i, p)) * both.row(p);
    }
  }
  return both.rightCols(size);
}

Eigen::VectorXd eigenvalues(const Complexes& matrix, Complexes& vectors) {
  const Eigen::SelfAdjointEigenSolver<Complexes> solver(matrix);
  vectors = solver.eigenvectors();
  return solver.eigenvalues();
}

Complexes covariance(const Complexes& z, const Reals& weights, double loading, double& scale) {
  Complexes weighted = z;
  for (Index t = 0; t < z.cols(); ++t) weighted.col(t) *= weights(0, t);
  Complexes sum = product(weighted, z.adjoint());
  scale = sum.trace().real() / static_cast<double>(z.rows()) + kSilentPower;
  for (Index i = 0; i < z.rows(); ++i) sum(i, i) += loading * scale;
  return sum;
}

Reals quadratic_forms(const Complexes& a, const Complexes& z) {
  return z.conjugate().cwiseProduct(product(a, z)).real().colwise().sum();
}

}  // namespace unweave::reference
