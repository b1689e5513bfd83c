#include <gtest/gtest.h>

#include <cmath>
#include <set>

#include "host/diagnostics/checks.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Runs a check on which the reference gives 1 and 2, and the CPU 1 and `value`.
CheckResult check_with(const std::function<float()>& value) {
  Engine engine({.backend = "cpu"});
  return run_check({"planted", 1e-3,
                    [&](Engine& on) {
                      Matrix matrix(1, 2);
                      matrix.values = {1, on.backend() == "cpu" ? value() : 2};
                      return std::vector{matrix};
                    }},
                   engine);
}

TEST(Validation, PassesOnlyWithinTheTolerance) {
  EXPECT_TRUE(check_with([] { return 2.001F; }).passed());
  EXPECT_FALSE(check_with([] { return 2.003F; }).passed());
}

TEST(Validation, NanInfinityAndErrorsFail) {
  EXPECT_FALSE(check_with([] { return NAN; }).passed());
  EXPECT_FALSE(check_with([] { return INFINITY; }).passed());
  const CheckResult broken = check_with([]() -> float { throw BackendError("launch failed"); });
  EXPECT_FALSE(broken.passed());
  EXPECT_EQ(broken.problem, "launch failed");
}

TEST(Validation, ANameFindsOneCheck) {
  const std::vector<std::string> names = check_names();
  EXPECT_EQ(std::set(names.begin(), names.end()).size(), names.size());
}

TEST(Validation, MissingResultsFail) {
  EXPECT_TRUE(std::isnan(relative_error({}, {})));
  EXPECT_TRUE(std::isnan(relative_error({Matrix(1, 2)}, {Matrix(2, 1)})));
}

}  // namespace
}  // namespace unweave
