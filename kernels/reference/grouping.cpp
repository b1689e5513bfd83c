#include <array>

#include "kernels/random.hpp"
#include "kernels/reference/backend.hpp"

namespace unweave::reference {
namespace {

using Point = std::array<double, feature::kGrouped>;

double squared_distance(const Point& a, const Point& b) {
  return sum_over(feature::kGrouped, [&](Index d) { return std::pow(a[d] - b[d], 2); });
}

Index nearest_of(const std::vector<Point>& centres, const Point& point) {
  return std::ranges::min_element(centres, {},
                                  [&](const Point& own) { return squared_distance(own, point); }) -
         centres.begin();
}

/// z_k, for each component.
std::vector<Point> points_of(const View<double>& features, const View<double>& grouping) {
  std::vector<Point> points(features.cols);
  for_each_element(
      features.some_rows(feature::kRegister, feature::kGrouped), [&](Index d, Index k) {
        points[k][d] = (features(feature::kRegister + d, k) - grouping(grouping::kMeans, d)) *
                       grouping(grouping::kScales, d);
      });
  return points;
}

struct Kmeans {
  std::vector<Point> points;
  std::vector<double> weights;

  /// The point's part of the inertia.
  double cost(const std::vector<Point>& centres, Index k) const {
    return weights[k] * squared_distance(centres[nearest_of(centres, points[k])], points[k]);
  }

  /// k-means++: each centre is a point, drawn in proportion to its cost so far.
  std::vector<Point> start(Index clusters, std::uint64_t seed) const {
    std::vector<Point> centres;
    for (Index n = 0; n < clusters; ++n) {
      const auto odds = [&](Index k) { return n == 0 ? weights[k] : cost(centres, k); };
      const double drawn = random_unit(seed, n) * sum_over(std::ssize(points), odds);
      Index k = 0;
      for (double passed = odds(0); passed <= drawn && k + 1 < std::ssize(points);)
        passed += odds(++k);
      centres.push_back(points[k]);
    }
    return centres;
  }

  /// Lloyd's step. A centre without weight stays where it is.
  std::vector<Point> moved(std::vector<Point> centres) const {
    std::vector<Point> sums(centres.size());
    std::vector<double> masses(centres.size());
    for (std::size_t k = 0; k < points.size(); ++k) {
      const Index n = nearest_of(centres, points[k]);
      masses[n] += weights[k];
      for (Index d = 0; d < feature::kGrouped; ++d) sums[n][d] += weights[k] * points[k][d];
    }
    for (std::size_t n = 0; n < centres.size(); ++n) {
      for (Index d = 0; d < feature::kGrouped && masses[n] > 0; ++d)
        centres[n][d] = sums[n][d] / masses[n];
    }
    return centres;
  }

  /// Of the start with the least inertia before its last step.
  std::vector<Point> best_centres(const GroupingRule& rule) const {
    std::vector<Point> best;
    double least = 0;
    for (int attempt = 0; attempt < GroupingRule::kStarts; ++attempt) {
      Workers::poll();
      std::vector<Point> centres = start(rule.sources, derive_seed(rule.seed, attempt));
      for (int step = 1; step < GroupingRule::kIterations; ++step) centres = moved(centres);
      const double inertia =
          sum_over(std::ssize(points), [&](Index k) { return cost(centres, k); });
      if (!best.empty() && !(inertia < least)) continue;
      least = inertia;
      best = moved(centres);
    }
    return best;
  }
};

std::vector<double> weights_of(const View<double>& features) {
  const auto root = [&](Index k) { return std::sqrt(features(feature::kEnergy, k)); };
  const double total = sum_over(features.cols, root);
  std::vector<double> weights(features.cols, 1 / static_cast<double>(features.cols));
  for (Index k = 0; k < features.cols && total > 0; ++k) weights[k] = root(k) / total;
  return weights;
}

void store_means_and_scales(const View<double>& features, const std::vector<double>& weights,
                            const GroupingRule& rule, const View<double>& grouping) {
  constexpr Index kFirstOfTimbre = feature::kTimbre - feature::kRegister;
  Point variances{};
  for (Index d = 0; d < feature::kGrouped; ++d) {
    const double* x = features.row(feature::kRegister + d);
    const double mean = sum_over(features.cols, [&](Index k) { return weights[k] * x[k]; });
    variances[d] =
        sum_over(features.cols, [&](Index k) { return weights[k] * std::pow(x[k] - mean, 2); });
    grouping(grouping::kMeans, d) = mean;
  }
  const double of_timbre = sum_over(feature::kGrouped - kFirstOfTimbre,
                                    [&](Index c) { return variances[kFirstOfTimbre + c]; });
  for (Index d = 0; d < feature::kGrouped; ++d) {
    const bool is_pooled = rule.weights.empty() && d >= kFirstOfTimbre;
    const double variance = is_pooled ? of_timbre : variances[d];
    if (variance <= GroupingRule::kRoundingVariance) continue;
    grouping(grouping::kScales, d) =
        rule.weights.empty() ? std::sqrt((is_pooled ? GroupingRule::kTimbreVariance : 1) / variance)
                             : rule.weights[d] / std::pow(variance, 0.25);
  }
}

}  // namespace

Batch ReferenceBackend::learn_groupings(const Batch& features, const GroupingRule& rule) {
  Batch groupings = zeros(
      std::vector(features.size(), Shape{grouping::kCentres + rule.sources, feature::kGrouped}));
  for (Index i = 0; i < features.size(); ++i) {
    const auto out = at(groupings, i);
    const std::vector<double> weights = weights_of(at(features, i));
    store_means_and_scales(at(features, i), weights, rule, out);
    std::vector<Point> centres =
        Kmeans{points_of(at(features, i), out), weights}.best_centres(rule);
    std::ranges::sort(centres);
    for (Index n = 0; n < rule.sources; ++n)
      std::ranges::copy(centres[n], out.row(grouping::kCentres + n));
  }
  return groupings;
}

Batch ReferenceBackend::memberships_in(const Batch& groupings, const Batch& features) {
  const Index sources = groupings.shape(0).rows - grouping::kCentres;
  Batch memberships = zeros(with_rows(features, sources));
  for (Index i = 0; i < features.size(); ++i) {
    std::vector<Point> c(sources);
    for (Index n = 0; n < sources; ++n)
      std::copy_n(at(groupings, i).row(grouping::kCentres + n), feature::kGrouped, c[n].begin());
    const double between = sum_over(sources * sources, [&](Index pair) {
      return squared_distance(c[pair / sources], c[pair % sources]);
    });
    const double s =
        between / static_cast<double>(sources * (sources - 1)) + GroupingRule::kRoundingVariance;
    const std::vector<Point> z = points_of(at(features, i), at(groupings, i));
    for_each_element(at(memberships, i), [&](Index n, Index k) {
      at(memberships, i)(n, k) =
          1 / sum_over(sources, [&](Index other) {
            const double nearer = squared_distance(z[k], c[n]) - squared_distance(z[k], c[other]);
            return std::exp(GroupingRule::kSharpness * nearer / s);
          });
    });
  }
  return memberships;
}

Batch ReferenceBackend::order_by_register(const Batch& features) {
  std::vector<Shape> shapes = features.shapes();
  for (Shape& shape : shapes) shape.rows = shape.cols;
  Batch memberships = zeros(shapes);
  for (Index i = 0; i < features.size(); ++i) {
    const auto height = [&](Index k) { return at(features, i)(feature::kRegister, k); };
    for (Index k = 0; k < shapes[i].cols; ++k)
      at(memberships, i)(rank_of(k, {0, shapes[i].cols}, height), k) = 1;
  }
  return memberships;
}

Batch ReferenceBackend::highest(const Batch& items, const Batch& keys, Index candidates,
                                Index kept) {
  const Index each = items.size() / keys.size();
  std::vector<Index> chosen(keys.size() / candidates * kept * each);
  for (Index i = 0; i < keys.size(); ++i) {
    const Index clip = i / candidates;
    const Index rank =
        rank_of(i, {clip * candidates, candidates}, [&](Index j) { return -at(keys, j)(0, 0); });
    for (Index part = 0; part < each && rank < kept; ++part)
      chosen[(clip * kept + rank) * each + part] = i * each + part;
  }
  return items.select(chosen);
}

}  // namespace unweave::reference
