#include "host/methods/method.hpp"
#include "host/names.hpp"

namespace unweave {

const std::vector<Method>& methods() {
  static const std::vector<std::string> kNmf = {
      "sources", "components", "iterations", "restarts",  "divergence",
      "window",  "hop",        "mask",       "tolerance", "seed"};
  static const std::vector<Method> kMethods = {
      {"auto", "the best blind method: several NMF runs, pooled", kNmf, separate_auto},
      {"nmf", "one NMF run, its components grouped into sources", kNmf, separate_nmf},
  };
  return kMethods;
}

const Method& method_for(const Settings& settings) {
  return find_named(methods(), settings.method.value_or("auto"), "--method");
}

std::vector<MethodDescription> describe_methods() {
  std::vector<MethodDescription> descriptions;
  for (const Method& method : methods()) descriptions.push_back({method.name, method.summary});
  return descriptions;
}

Index source_count(const Settings& settings) {
  return settings.sources.value_or(2);
}

std::vector<std::string> stem_names(const Settings& settings) {
  std::vector<std::string> names;
  for (Index n = 1; n <= source_count(settings); ++n) {
    names.push_back("source_" + std::to_string(n));
  }
  return names;
}

}  // namespace unweave
