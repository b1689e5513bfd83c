// The fitted logistic models. coefficients.json holds them, and the build embeds it.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace unweave {

using NamedFeatures = std::map<std::string, double>;

/// One term of a log-odds: value · (feature − usual).
struct Weight {
  std::string name;
  double value;
  double usual = 0;
};

/// The term of this name is added as it is.
constexpr std::string_view kBias = "bias";

/// In the file's order. Throws std::out_of_range for a model that it lacks.
const std::vector<Weight>& fitted_weights(const std::string& model);
bool is_fitted(const std::string& model);
/// The log-odds, or the estimate. A feature that could not be measured counts as usual.
double weighted_sum(const std::string& model, const NamedFeatures& features);

}  // namespace unweave
