#include "host/core/coefficients.hpp"

#include <embedded_coefficients.hpp>
#include <nlohmann/json.hpp>

namespace unweave {
namespace {

const std::map<std::string, std::vector<Weight>>& all_models() {
  static const auto kModels = [] {
    std::map<std::string, std::vector<Weight>> models;
    auto file = nlohmann::ordered_json::parse(kCoefficients);
    file.erase("provenance");
    for (const auto& [name, terms] : file.items()) {
      for (const auto& [feature, term] : terms.items())
        models[name].push_back(term.is_array() ? Weight{feature, term[0], term[1]}
                                               : Weight{feature, term});
    }
    return models;
  }();
  return kModels;
}

}  // namespace

const std::vector<Weight>& fitted_weights(const std::string& model) {
  return all_models().at(model);
}

bool is_fitted(const std::string& model) {
  return all_models().contains(model);
}

double weighted_sum(const std::string& model, const NamedFeatures& features) {
  double odds = 0;
  for (const auto& [name, value, usual] : fitted_weights(model)) {
    if (name == kBias) odds += value;
    if (const auto own = features.find(name); own != features.end())
      odds += value * (own->second - usual);
  }
  return odds;
}

}  // namespace unweave
