// The comparisons with the reference that `validate` and the tests run.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "kernels/batch.hpp"
#include "unweave/diagnostics.hpp"

namespace unweave {

/// 60 dB below the stem's peak, on every sample.
constexpr double kStemTolerance = 1e-3;
/// A fit magnifies the rounding to bfloat16, and a component may lean to another group.
constexpr double kReducedTolerance = 0.1;

struct Check {
  std::string name;
  double tolerance;
  std::function<std::vector<Matrix>(Engine&)> run;
  double reduced_tolerance = 0;  ///< if reduced precision changes its result
};

/// Every operation of Backend, on ragged batches with zeros, at sizes that straddle the tiles.
std::vector<Check> kernel_checks();
/// Every method, from samples to stems.
std::vector<Check> method_checks();
/// The calls of unweave/tensors.hpp.
std::vector<Check> tensor_checks();

/// See CheckResult::error.
double relative_error(const std::vector<Matrix>& actual, const std::vector<Matrix>& expected);

CheckResult run_check(const Check& check, Engine& engine);

/// Settings from text such as "method=nmf iterations=5".
Settings settings_of(const std::string& text);

}  // namespace unweave
