#include "host/core/coefficients.hpp"

#include <embedded_coefficients.hpp>
#include <nlohmann/json.hpp>

namespace unweave {

const std::vector<Weight>& fitted_weights(const std::string& model) {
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
  return kModels.at(model);
}

}  // namespace unweave
