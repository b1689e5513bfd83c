#pragma once

#include <Eigen/Core>
#include <vector>

#include "kernels/batch.hpp"

namespace unweave {

/// For each row of a square, finite matrix a column of its own, with the highest total.
std::vector<Index> best_assignment(const Eigen::MatrixXd& gains);

}  // namespace unweave
