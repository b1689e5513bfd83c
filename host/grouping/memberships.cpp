#include "host/grouping/memberships.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/grouping/kmeans.hpp"

namespace unweave {
namespace {

constexpr std::size_t kSingleCues = 4;
constexpr double kTimbreVariance = 1.44;
constexpr double kSharpness = 3;
/// Features that vary less than this differ by rounding alone.
constexpr double kRoundingVariance = 1e-8;

/// The root of each component's energy, scaled to add up to 1.
std::vector<double> weights_of(const std::vector<Cues>& components) {
  std::vector<double> weights;
  weights.reserve(components.size());
  for (const Cues& cues : components) weights.push_back(std::sqrt(cues.energy));
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) {
    weight = total > 0 ? weight / total : 1 / static_cast<double>(weights.size());
  }
  return weights;
}

/// Centres features [first, end), and scales them together to this total variance.
void standardize(std::vector<Point>& points, const std::vector<double>& weights, std::size_t first,
                 std::size_t end, double wanted_variance) {
  double variance = 0;
  for (std::size_t d = first; d < end; ++d) {
    double mean = 0;
    for (std::size_t i = 0; i < points.size(); ++i) mean += weights[i] * points[i][d];
    for (std::size_t i = 0; i < points.size(); ++i) {
      points[i][d] -= mean;
      variance += weights[i] * points[i][d] * points[i][d];
    }
  }
  const double scale = variance > kRoundingVariance ? std::sqrt(wanted_variance / variance) : 0;
  for (Point& point : points) {
    for (std::size_t d = first; d < end; ++d) point[d] *= scale;
  }
}

std::vector<Point> features_of(const std::vector<Cues>& components,
                               const std::vector<double>& weights) {
  std::vector<Point> points;
  for (const Cues& cues : components) {
    Point& point =
        points.emplace_back(Point{cues.pitch, cues.steadiness, cues.noisiness, cues.attack});
    point.insert(point.end(), cues.timbre.begin(), cues.timbre.end());
  }
  for (std::size_t d = 0; d < kSingleCues; ++d) standardize(points, weights, d, d + 1, 1);
  standardize(points, weights, kSingleCues, kSingleCues + kTimbreCoefficients, kTimbreVariance);
  return points;
}

double mean_squared_spacing(const std::vector<Point>& centres) {
  double sum = 0;
  for (const Point& a : centres) {
    for (const Point& b : centres) sum += squared_distance(a, b);
  }
  return sum / static_cast<double>(centres.size() * (centres.size() - 1));
}

Matrix one_each(const std::vector<Cues>& components) {
  std::vector<Index> order(components.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return components[a].pitch < components[b].pitch; });
  Matrix memberships(std::ssize(order), std::ssize(order));
  for (Index n = 0; n < memberships.rows; ++n) memberships(n, order[n]) = 1;
  return memberships;
}

}  // namespace

Matrix group_by_cues(const std::vector<Cues>& components, Index sources, std::uint64_t seed) {
  if (std::ssize(components) == sources) return one_each(components);
  const std::vector<double> weights = weights_of(components);
  const std::vector<Point> points = features_of(components, weights);
  std::vector<Point> centres = weighted_kmeans(points, weights, sources, seed);
  std::sort(centres.begin(), centres.end());  // the first feature is the register
  const double spacing = mean_squared_spacing(centres) + kRoundingVariance;

  // a[n,k] = softmax_n(−kSharpness ‖z_k − c_n‖² / spacing)
  Matrix memberships(sources, std::ssize(points));
  std::vector<double> odds(sources);
  for (Index k = 0; k < memberships.cols; ++k) {
    const double least = squared_distance(points[k], centres[nearest_centre(points[k], centres)]);
    for (Index n = 0; n < sources; ++n) {
      odds[n] = std::exp(-kSharpness * (squared_distance(points[k], centres[n]) - least) / spacing);
    }
    const double total = std::accumulate(odds.begin(), odds.end(), 0.0);
    for (Index n = 0; n < sources; ++n) memberships(n, k) = static_cast<float>(odds[n] / total);
  }
  return memberships;
}

}  // namespace unweave
