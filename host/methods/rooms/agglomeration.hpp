// Clusters windows of a recording by the likeness of their spatial signatures.
#pragma once

#include <Eigen/Core>

#include "kernels/batch.hpp"

namespace unweave {

using Table = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Column = Eigen::VectorXf;

inline Eigen::Map<const Table> as_table(const Matrix& matrix) {
  return {matrix.values.data(), matrix.rows, matrix.cols};
}

inline Matrix matrix_from(const Table& table) {
  return matrix_of({table.data(), table.rows(), table.cols(), table.cols()});
}

constexpr float kNoEvidence = 1e-6F;

/// The sums of a Likeness between sets of steps.
struct Sums {
  Table products;
  Table evidence;

  Index size() const { return products.rows(); }
  float likeness(Index a, Index b) const { return products(a, b) / (evidence(a, b) + kNoEvidence); }
  /// Between the sets whose rows weigh these.
  Sums of_sets(const Table& sets) const {
    return {sets.lazyProduct(products).eval().lazyProduct(sets.transpose()),
            sets.lazyProduct(evidence).eval().lazyProduct(sets.transpose())};
  }
};

struct Cluster {
  Index row;  ///< in the sums
  std::vector<Index> windows;
};

/// Makes one of two clusters, whose sums end up in the row of that which is kept.
void join(Sums& sums, std::vector<Cluster>& clusters, Index kept, Index joined);

struct AgglomerationRule {
  float least_cosine;
  float audible_part;  ///< of the evidence that a loud window has for itself
};

/// Joins the windows that are most alike, measured against how alike each is to itself.
std::vector<Cluster> agglomerate(Sums& sums, AgglomerationRule rule);

/// The part of a cluster's signature that no mix of the others' explains.
float own_part(const Sums& sums, const std::vector<Cluster>& clusters, Index own);

}  // namespace unweave
