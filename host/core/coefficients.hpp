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

}  // namespace unweave
