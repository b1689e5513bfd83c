#pragma once

#include <functional>
#include <string>
#include <vector>

#include "unweave/devices.hpp"
#include "unweave/engine.hpp"

namespace unweave {

struct CheckResult {
  std::string name;
  /// The largest difference from the reference, relative to the largest value of the same matrix.
  /// NaN if either side is not finite, or the check could not run.
  double error = 0;
  double tolerance = 0;
  std::string problem;  ///< why the check could not run
  /// It left the GPU with a sticky error, which lasts until the process ends.
  bool is_fatal = false;

  bool passed() const { return error <= tolerance; }
};

/// Runs every kernel and method on the engine's back end and on the reference. The checks after
/// a fatal one fail without being run.
std::vector<CheckResult> validate(Engine& engine,
                                  const std::function<void(const CheckResult&)>& report = {});

/// The same for the checks whose names hold one of the texts, or for all if none is given. Throws
/// UsageError for a text that no name holds.
std::vector<CheckResult> validate_only(Engine& engine, const std::vector<std::string>& texts,
                                       const std::function<void(const CheckResult&)>& report = {});

/// The names of those checks, in their order.
std::vector<std::string> check_names(const std::vector<std::string>& texts = {});
/// Runs one of them. Throws UsageError for an unknown name.
CheckResult validate_one(Engine& engine, const std::string& name);

/// A workload on several inputs at once.
struct BatchTiming {
  std::int64_t size = 1;
  double seconds = 0;
};

/// A figure that does not apply is 0.
struct BenchmarkResult {
  std::string workload;
  std::string description;
  double seconds = 0;        ///< the best of three runs after a warm-up
  double audio_seconds = 0;  ///< that the workload stands for
  double flops = 0;          ///< in its matrix products
  bool on_host = false;      ///< it ran on the CPU, whatever the back end

  double peak_flops = 0;  ///< in a second, as measured just before the workload
  double peak_bytes = 0;  ///< the same for a GPU's memory
  /// What the slower of those two allows, if each update reads the spectrogram once.
  double roofline_seconds = 0;
  double cpu_seconds = 0;      ///< beside a GPU: the same work on the CPU back end
  double unfused_seconds = 0;  ///< on a GPU: with cuBLAS in the place of the fused kernel
  std::vector<BatchTiming> batches = {};
  std::vector<double> runs = {};         ///< the seconds of all three
  bool is_bound_by_memory = false;       ///< the roofline is that of `peak_bytes`
  std::vector<KernelTime> kernels = {};  ///< at the last of `batches`, the longest first
};

struct BenchmarkOptions {
  /// If empty, a GPU takes 4, 16, 64 and 256, for as long as they fit and take under a second.
  std::vector<std::int64_t> batch_sizes = {};
  std::int64_t iterations = 0;  ///< 0 takes the workload's own
  bool times_kernels = false;   ///< in one more run, on a GPU
};

std::vector<std::string> benchmark_workloads();
/// Throws UsageError for an unknown workload.
BenchmarkResult run_benchmark(Engine& engine, const std::string& workload);
BenchmarkResult run_benchmark(Engine& engine, const std::string& workload,
                              const BenchmarkOptions& options);

}  // namespace unweave
