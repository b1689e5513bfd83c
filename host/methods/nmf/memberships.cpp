#include "host/methods/nmf/memberships.hpp"

#include <Eigen/Core>
#include <algorithm>

namespace unweave {

GroupingRule grouping_rule(Index sources, std::uint64_t seed, FeatureScales scales) {
  GroupingRule rule{sources, seed};
  if (scales == FeatureScales::even) return rule;
  // A feature is multiplied by its weight over the fourth root of its variance in the clip.
  for (const Weight& weight : fitted_weights("grouping")) rule.weights.push_back(weight.value);
  return rule;
}

Batch group_by_features(Backend& backend, const Batch& features, const GroupingRule& rule) {
  const Backend::Stage stage(backend, "grouping");
  if (features.shape(0).cols == rule.sources) return backend.order_by_register(features);
  return backend.memberships_in(backend.learn_groupings(features, rule), features);
}

NamedFeatures contrasts_of(const Matrix& features, const Matrix& memberships) {
  // The maps are transposed: they have a row for each component.
  const auto table = [](const Matrix& own) -> Eigen::MatrixXd {
    return Eigen::MatrixXf::Map(own.row(0), own.cols, own.rows).cast<double>();
  };
  const Eigen::MatrixXd points = table(features);
  const Eigen::VectorXd roots = points.col(feature::kEnergy).array().sqrt() + kTiny;
  Eigen::MatrixXd weights = roots.asDiagonal() * table(memberships);
  for (auto own : weights.colwise()) own /= std::max(own.sum(), std::numeric_limits<double>::min());
  const Eigen::MatrixXd centres = points.transpose().lazyProduct(weights);

  double texture = 2;
  double attack = 2;
  double timbre = 1e4;
  for (Index a = 0; a < centres.cols(); ++a) {
    for (Index b = 0; b < a; ++b) {
      const Eigen::VectorXd apart = centres.col(a) - centres.col(b);
      texture =
          std::min(texture, std::hypot(apart[feature::kSteadiness], apart[feature::kNoisiness]));
      attack = std::min(attack, std::abs(apart[feature::kAttack]));
      timbre = std::min(timbre, apart.tail(feature::kCount - feature::kTimbre).squaredNorm());
    }
  }
  return {{"texture_contrast", texture},
          {"attack_contrast", attack},
          {"timbre_contrast", std::log(timbre + 1)}};
}

}  // namespace unweave
