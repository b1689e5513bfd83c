#include "kernels/cpu/kmeans.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

#include "kernels/operations/components.hpp"
#include "kernels/random.hpp"
#include "kernels/workers.hpp"

namespace unweave::cpu {
namespace {

/// An index drawn in proportion to `odds`, from a uniform number in [0, 1).
Index draw(std::vector<double> odds, double uniform) {
  std::partial_sum(odds.begin(), odds.end(), odds.begin());
  const auto chosen = std::upper_bound(odds.begin(), odds.end() - 1, uniform * odds.back());
  return chosen - odds.begin();
}

/// A row for each point, so that one feature of all the points is a vector.
using Points = Eigen::ArrayXXd;

Eigen::ArrayXd squared_distances(const Points& points, const Point& centre) {
  Eigen::ArrayXd sums = Eigen::ArrayXd::Zero(points.rows());
  for (Index d = 0; d < points.cols(); ++d) sums += (points.col(d) - centre[d]).square();
  return sums;
}

std::vector<Point> spread_centres(const Points& points, const Eigen::ArrayXd& weights,
                                  Index clusters, std::uint64_t seed) {
  std::vector<Point> centres;
  Eigen::ArrayXd odds = weights;
  for (Index cluster = 0; cluster < clusters; ++cluster) {
    Workers::poll();
    const auto chosen = points.row(draw({odds.begin(), odds.end()}, random_unit(seed, cluster)));
    const Eigen::ArrayXd to_newest =
        weights * squared_distances(points, centres.emplace_back(chosen.begin(), chosen.end()));
    odds = cluster == 0 ? to_newest : odds.min(to_newest).eval();
  }
  return centres;
}

/// Moves each centre to the mean of its points, and returns the inertia before the move.
double refine(const Points& points, const Eigen::ArrayXd& weights, std::vector<Point>& centres) {
  Workers::poll();
  Eigen::ArrayXd least = squared_distances(points, centres.front());
  Eigen::ArrayXi nearest = Eigen::ArrayXi::Zero(points.rows());
  for (int cluster = 1; cluster < std::ssize(centres); ++cluster) {
    const Eigen::ArrayXd distances = squared_distances(points, centres[cluster]);
    nearest = (distances < least).select(cluster, nearest);
    least = least.min(distances);
  }
  for (int cluster = 0; cluster < std::ssize(centres); ++cluster) {
    const Eigen::ArrayXd own = (nearest == cluster).cast<double>() * weights;
    const double mass = own.sum();
    for (Index d = 0; d < points.cols() && mass > 0; ++d)
      centres[cluster][d] = (own * points.col(d)).sum() / mass;
  }
  return (weights * least).sum();
}

}  // namespace

double squared_distance(const Point& a, const Point& b) {
  double sum = 0;
  for (std::size_t d = 0; d < a.size(); ++d) sum += (a[d] - b[d]) * (a[d] - b[d]);
  return sum;
}

std::vector<Point> weighted_kmeans(const std::vector<Point>& points,
                                   const std::vector<double>& weights, Index clusters,
                                   std::uint64_t seed) {
  Points table(points.size(), points.front().size());
  for (Index i = 0; i < table.rows(); ++i) std::ranges::copy(points[i], table.row(i).begin());
  const Eigen::ArrayXd masses = Eigen::ArrayXd::Map(weights.data(), table.rows());
  std::vector<Point> best;
  double least_inertia = 0;
  for (int start = 0; start < GroupingRule::kStarts; ++start) {
    std::vector<Point> centres = spread_centres(table, masses, clusters, derive_seed(seed, start));
    double inertia = -1;
    for (int iteration = 0; iteration < GroupingRule::kIterations; ++iteration) {
      const double previous = inertia;
      inertia = refine(table, masses, centres);
      if (inertia == previous) break;
    }
    if (best.empty() || inertia < least_inertia) {
      least_inertia = inertia;
      best = centres;
    }
  }
  return best;
}

}  // namespace unweave::cpu
