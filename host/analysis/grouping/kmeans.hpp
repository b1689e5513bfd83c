#pragma once

#include <cstdint>
#include <vector>

#include "kernels/batch.hpp"

namespace unweave {

using Point = std::vector<double>;

double squared_distance(const Point& a, const Point& b);

/// The index of the first centre that is nearest to `point`.
Index nearest_centre(const Point& point, const std::vector<Point>& centres);

/// The centres with the lowest weighted inertia among several k-means++ starts.
std::vector<Point> weighted_kmeans(const std::vector<Point>& points,
                                   const std::vector<double>& weights, Index clusters,
                                   std::uint64_t seed);

}  // namespace unweave
