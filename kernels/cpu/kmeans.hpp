#pragma once

#include <cstdint>
#include <vector>

#include "kernels/batch.hpp"

namespace unweave::cpu {

using Point = std::vector<double>;

double squared_distance(const Point& a, const Point& b);

/// The centres with the lowest weighted inertia among several k-means++ starts.
std::vector<Point> weighted_kmeans(const std::vector<Point>& points,
                                   const std::vector<double>& weights, Index clusters,
                                   std::uint64_t seed);

}  // namespace unweave::cpu
