#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "kernels/cpu/backend.hpp"
#include "kernels/cpu/kmeans.hpp"

namespace unweave::cpu {
namespace {

/// The root of each component's energy, scaled to add up to 1.
std::vector<double> weights_of(const Matrix& features) {
  std::vector<double> weights(features.cols);
  for (Index k = 0; k < features.cols; ++k)
    weights[k] = std::sqrt(double{features(feature::kEnergy, k)});
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights)
    weight = total > 0 ? weight / total : 1 / static_cast<double>(weights.size());
  return weights;
}

/// Writes the means of those grouped features, and the scale that gives them this total variance.
void standardize(const Matrix& features, const std::vector<double>& weights, IndexRange range,
                 double wanted_variance, Matrix& grouping) {
  double variance = 0;
  for (Index d = range.first; d < range.end(); ++d) {
    const float* values = features.row(feature::kRegister + d);
    const double mean = std::inner_product(weights.begin(), weights.end(), values, 0.0);
    for (Index k = 0; k < features.cols; ++k)
      variance += weights[k] * (values[k] - mean) * (values[k] - mean);
    grouping(grouping::kMeans, d) = static_cast<float>(mean);
  }
  const double scale =
      variance > GroupingRule::kRoundingVariance ? std::sqrt(wanted_variance / variance) : 0;
  std::fill_n(grouping.row(grouping::kScales) + range.first, range.count,
              static_cast<float>(scale));
}

Point point_of(const Matrix& features, Index k, const Matrix& grouping) {
  Point point(feature::kGrouped);
  for (Index d = 0; d < feature::kGrouped; ++d) {
    point[d] = (double{features(feature::kRegister + d, k)} - grouping(grouping::kMeans, d)) *
               grouping(grouping::kScales, d);
  }
  return point;
}

Matrix grouping_of(const Matrix& features, const GroupingRule& rule) {
  constexpr Index kSingle = feature::kTimbre - feature::kRegister;
  const std::vector<double> weights = weights_of(features);
  Matrix grouping(grouping::kCentres + rule.sources, feature::kGrouped);
  for (Index d = 0; d < feature::kGrouped; ++d) {
    standardize(features, weights, {d, 1}, 1, grouping);
    float& scale = grouping(grouping::kScales, d);
    if (!rule.weights.empty()) scale = static_cast<float>(rule.weights[d] * std::sqrt(scale));
  }
  if (rule.weights.empty()) {
    standardize(features, weights, {kSingle, feature::kGrouped - kSingle},
                GroupingRule::kTimbreVariance, grouping);
  }
  std::vector<Point> points(features.cols);
  for (Index k = 0; k < features.cols; ++k) points[k] = point_of(features, k, grouping);
  std::vector<Point> centres = weighted_kmeans(points, weights, rule.sources, rule.seed);
  std::sort(centres.begin(), centres.end());  // the first feature is the register
  for (Index n = 0; n < rule.sources; ++n)
    std::ranges::copy(centres[n], grouping.row(grouping::kCentres + n));
  return grouping;
}

Matrix memberships_of(const Matrix& grouping, const Matrix& features) {
  std::vector<Point> centres;
  for (Index row = grouping::kCentres; row < grouping.rows; ++row)
    centres.emplace_back(grouping.row(row), grouping.row(row + 1));
  const Index sources = std::ssize(centres);
  double spacing = GroupingRule::kRoundingVariance;
  for (const Point& a : centres) {
    for (const Point& b : centres)
      spacing += squared_distance(a, b) / static_cast<double>(sources * (sources - 1));
  }
  Matrix memberships(sources, features.cols);
  std::vector<double> odds(sources);
  for (Index k = 0; k < features.cols; ++k) {
    const Point point = point_of(features, k, grouping);
    for (Index n = 0; n < sources; ++n) odds[n] = squared_distance(point, centres[n]);
    const double least = std::ranges::min(odds);
    for (double& own : odds) own = std::exp(-GroupingRule::kSharpness * (own - least) / spacing);
    const double total = std::accumulate(odds.begin(), odds.end(), 0.0);
    for (Index n = 0; n < sources; ++n) memberships(n, k) = static_cast<float>(odds[n] / total);
  }
  return memberships;
}

/// The indices below `count`, from the lowest key up, with a NaN last.
std::vector<Index> ascending(Index count, const std::function<float(Index)>& key_of) {
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index i) {
    return std::isnan(key_of(i)) ? std::numeric_limits<float>::infinity() : key_of(i);
  });
  return order;
}

}  // namespace

Batch CpuBackend::learn_groupings(const Batch& features, const GroupingRule& rule) {
  const std::vector<Matrix> all = download(features);
  return tables(features.size(), [&](Index i) { return grouping_of(all[i], rule); });
}

Batch CpuBackend::memberships_in(const Batch& groupings, const Batch& features) {
  const std::vector<Matrix> learned = download(groupings);
  const std::vector<Matrix> all = download(features);
  return tables(features.size(), [&](Index i) { return memberships_of(learned[i], all[i]); });
}

Batch CpuBackend::order_by_register(const Batch& features) {
  const std::vector<Matrix> all = download(features);
  return tables(features.size(), [&](Index i) {
    const Index count = all[i].cols;
    const auto order = ascending(count, [&](Index k) { return all[i](feature::kRegister, k); });
    Matrix memberships(count, count);
    for (Index n = 0; n < count; ++n) memberships(n, order[n]) = 1;
    return memberships;
  });
}

Batch CpuBackend::highest(const Batch& items, const Batch& keys, Index candidates, Index kept) {
  const std::vector<Matrix> all = download(keys);
  const Index each = items.size() / keys.size();
  std::vector<Index> chosen;
  for (Index first = 0; first < keys.size(); first += candidates) {
    const auto order = ascending(candidates, [&](Index i) { return -all[first + i](0, 0); });
    for (Index i = 0; i < kept * each; ++i)
      chosen.push_back((first + order[i / each]) * each + i % each);
  }
  return items.select(chosen);
}

}  // namespace unweave::cpu
