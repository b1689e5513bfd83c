#include "host/analysis/grouping/kmeans.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "kernels/random.hpp"
#include "kernels/workers.hpp"

namespace unweave {
namespace {

constexpr int kStarts = 20;
constexpr int kIterations = 15;

/// An index drawn in proportion to `odds`, from a uniform number in [0, 1).
Index draw(std::vector<double> odds, double uniform) {
  std::partial_sum(odds.begin(), odds.end(), odds.begin());
  const auto chosen = std::upper_bound(odds.begin(), odds.end() - 1, uniform * odds.back());
  return chosen - odds.begin();
}

std::vector<Point> spread_centres(const std::vector<Point>& points,
                                  const std::vector<double>& weights, Index clusters,
                                  std::uint64_t seed) {
  std::vector<Point> centres;
  std::vector<double> odds = weights;
  for (Index cluster = 0; cluster < clusters; ++cluster) {
    Workers::poll();
    centres.push_back(points[draw(odds, random_unit(seed, cluster))]);
    for (std::size_t i = 0; i < points.size(); ++i) {
      const double to_newest = weights[i] * squared_distance(points[i], centres.back());
      odds[i] = cluster == 0 ? to_newest : std::min(odds[i], to_newest);
    }
  }
  return centres;
}

/// Moves each centre to the mean of its points, and returns the inertia before the move.
double refine(const std::vector<Point>& points, const std::vector<double>& weights,
              std::vector<Point>& centres) {
  std::vector<Point> sums(centres.size(), Point(points.front().size()));
  std::vector<double> masses(centres.size());
  double inertia = 0;
  Workers::poll();
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Index cluster = nearest_centre(points[i], centres);
    inertia += weights[i] * squared_distance(points[i], centres[cluster]);
    masses[cluster] += weights[i];
    for (std::size_t d = 0; d < points[i].size(); ++d)
      sums[cluster][d] += weights[i] * points[i][d];
  }
  for (std::size_t cluster = 0; cluster < centres.size(); ++cluster) {
    if (masses[cluster] == 0) continue;
    for (double& sum : sums[cluster]) sum /= masses[cluster];
    centres[cluster] = sums[cluster];
  }
  return inertia;
}

}  // namespace

double squared_distance(const Point& a, const Point& b) {
  double sum = 0;
  for (std::size_t d = 0; d < a.size(); ++d) sum += (a[d] - b[d]) * (a[d] - b[d]);
  return sum;
}

Index nearest_centre(const Point& point, const std::vector<Point>& centres) {
  Index nearest = 0;
  double least = std::numeric_limits<double>::infinity();
  for (Index cluster = 0; cluster < std::ssize(centres); ++cluster) {
    const double distance = squared_distance(point, centres[cluster]);
    if (distance < least) {
      least = distance;
      nearest = cluster;
    }
  }
  return nearest;
}

std::vector<Point> weighted_kmeans(const std::vector<Point>& points,
                                   const std::vector<double>& weights, Index clusters,
                                   std::uint64_t seed) {
  std::vector<Point> best;
  double least_inertia = 0;
  for (int start = 0; start < kStarts; ++start) {
    std::vector<Point> centres =
        spread_centres(points, weights, clusters, derive_seed(seed, start));
    double inertia = -1;
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      const double previous = inertia;
      inertia = refine(points, weights, centres);
      if (inertia == previous) break;
    }
    if (best.empty() || inertia < least_inertia) {
      least_inertia = inertia;
      best = centres;
    }
  }
  return best;
}

}  // namespace unweave
