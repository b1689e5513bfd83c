#include <algorithm>
#include <cmath>
#include <limits>

#include "host/core/backends.hpp"
#include "host/diagnostics/checks.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

std::vector<Check> all_checks() {
  std::vector<Check> checks = kernel_checks();
  std::ranges::move(method_checks(), std::back_inserter(checks));
  std::ranges::move(tensor_checks(), std::back_inserter(checks));
  return checks;
}

bool has_sticky_error(Backend& backend) {
  try {
    backend.wait();
    return false;
  } catch (const BackendError&) {
    return true;
  }
}

}  // namespace

double relative_error(const std::vector<Matrix>& actual, const std::vector<Matrix>& expected) {
  if (expected.empty() || shapes_of(actual) != shapes_of(expected)) return kNan;
  double worst = 0;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    double largest = std::numeric_limits<float>::min();
    double furthest = 0;
    for (std::size_t j = 0; j < expected[i].values.size(); ++j) {
      const double wanted = expected[i].values[j];
      const double difference = std::abs(actual[i].values[j] - wanted);
      if (!std::isfinite(difference)) return kNan;
      largest = std::max(largest, std::abs(wanted));
      furthest = std::max(furthest, difference);
    }
    worst = std::max(worst, furthest / largest);
  }
  return worst;
}

CheckResult run_check(const Check& check, Engine& engine) {
  Engine reference({.backend = "reference"});
  const bool is_reduced = engine.state().backend->has_reduced_precision();
  const double tolerance = std::max(check.tolerance, is_reduced ? check.reduced_tolerance : 0);
  try {
    return {check.name, relative_error(check.run(engine), check.run(reference)), tolerance, ""};
  } catch (const Error& error) {
    return {check.name, kNan, tolerance, error.what(), has_sticky_error(*engine.state().backend)};
  }
}

std::vector<CheckResult> validate(Engine& engine,
                                  const std::function<void(const CheckResult&)>& report) {
  return validate_only(engine, {}, report);
}

std::vector<CheckResult> validate_only(Engine& engine, const std::vector<std::string>& texts,
                                       const std::function<void(const CheckResult&)>& report) {
  std::vector<CheckResult> results;
  for (const std::string& name : check_names(texts)) {
    const auto fatal = std::ranges::find_if(results, &CheckResult::is_fatal);
    results.push_back(
        fatal == results.end()
            ? validate_one(engine, name)
            : CheckResult{name, kNan, 0,
                          "not run, since '" + fatal->name + "' left the GPU with a sticky error"});
    if (report) report(results.back());
  }
  return results;
}

std::vector<std::string> check_names(const std::vector<std::string>& texts) {
  std::vector<std::string> names = names_of(all_checks());
  const auto holds = [](const std::string& name, const std::string& text) {
    return name.find(text) != std::string::npos;
  };
  for (const std::string& text : texts) {
    if (std::ranges::none_of(names, [&](const std::string& name) { return holds(name, text); }))
      throw UsageError("--only: the name of no check holds '" + text + "'");
  }
  std::erase_if(names, [&](const std::string& name) {
    return !texts.empty() &&
           std::ranges::none_of(texts, [&](const std::string& text) { return holds(name, text); });
  });
  return names;
}

CheckResult validate_one(Engine& engine, const std::string& name) {
  return run_check(find_named(all_checks(), name, "a check"), engine);
}

}  // namespace unweave
