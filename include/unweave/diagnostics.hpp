#pragma once

#include <functional>
#include <string>
#include <vector>

#include "unweave/engine.hpp"

namespace unweave {

struct CheckResult {
  std::string name;
  /// The largest difference from the reference, relative to the largest value of the same matrix.
  /// NaN if either side is not finite, or the check could not run.
  double error = 0;
  double tolerance = 0;
  std::string problem;  ///< why the check could not run

  bool passed() const { return error <= tolerance; }
};

/// Runs every kernel and method on the engine's back end and on the reference.
std::vector<CheckResult> validate(Engine& engine,
                                  const std::function<void(const CheckResult&)>& report = {});

struct BenchmarkResult {
  std::string workload;
  std::string description;
  double seconds = 0;        ///< the best of three runs after a warm-up
  double audio_seconds = 0;  ///< that the workload stands for
  double flops = 0;          ///< in its matrix products; 0 if it has none to count
  bool on_host = false;      ///< it ran on the CPU, whatever the back end
};

std::vector<std::string> benchmark_workloads();
/// Throws UsageError for an unknown workload.
BenchmarkResult run_benchmark(Engine& engine, const std::string& workload);

}  // namespace unweave
