// A bin's rows and small matrices as Eigen's, in double precision.
#pragma once

#include <Eigen/Core>

#include "kernels/reference/backend.hpp"

namespace unweave::reference {

using Complexes = Eigen::MatrixXcd;
using Reals = Eigen::MatrixXd;

/// group × frames
Reals real_group(const Batch& batch, Index clip, Index bin, Index group);
void set_group(const Batch& batch, Index clip, Index bin, const Reals& values);
Complexes complex_group(const Batch& batch, Index clip, Index bin, Index group);
void set_complex_group(const Batch& batch, Index clip, Index bin, const Complexes& values);
/// The small matrix in a row, which has so many columns.
Complexes small_matrix(const Batch& batch, Index clip, Index bin, Index cols);
void set_small_matrix(const Batch& batch, Index clip, Index bin, const Complexes& values);

Complexes product(const Complexes& left, const Complexes& right);
Reals real_product(const Reals& left, const Reals& right);
Complexes inverse(const Complexes& matrix);
/// Of a Hermitian matrix, in rising order. `vectors` gets theirs as columns.
Eigen::VectorXd eigenvalues(const Complexes& matrix, Complexes& vectors);

/// Σ_t weights[t] zzᴴ, with `loading` times (its mean diagonal + kSilentPower) on the diagonal.
/// `scale` gets that sum in brackets.
Complexes covariance(const Complexes& z, const Reals& weights, double loading, double& scale);
/// zᴴAz in each frame: 1 × frames.
Reals quadratic_forms(const Complexes& a, const Complexes& z);

/// Calls body(clip, bin).
template <class Body>
void for_each_bin(const Batch& batch, Index group, const Body& body) {
  for (Index clip = 0; clip < batch.size(); ++clip) {
    for (Index bin = 0; bin < batch.shape(clip).rows / group; ++bin) body(clip, bin);
  }
}

}  // namespace unweave::reference
