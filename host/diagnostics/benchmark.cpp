#include <algorithm>

#include "host/core/backends.hpp"
#include "host/diagnostics/workloads.hpp"
#include "host/system/names.hpp"
#include "unweave/diagnostics.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

double best_seconds(Engine& engine, const Workload& workload, Index batch) {
  return engine.state().backend->best_seconds_of(workload.prepare(engine, batch));
}

/// With as many threads as `engine` has.
Engine cpu_beside(Engine& engine) {
  return Engine({.backend = "cpu", .threads = engine.state().workers.threads()});
}

/// One input, and the processor's peaks just before.
BenchmarkResult measure(Engine& engine, const Workload& workload) {
  BenchmarkResult result{workload.name,          workload.description, 0,
                         workload.audio_seconds, workload.flops,       workload.on_host};
  const std::function<void()> work = workload.prepare(engine, 1);
  const Roofline peak = engine.state().backend->measure_roofline();
  result.runs = engine.state().backend->seconds_of_runs(work);
  result.seconds = std::ranges::min(result.runs);
  result.peak_flops = peak.flops;
  result.peak_bytes = peak.bytes;
  const double computing = peak.flops > 0 ? workload.flops / peak.flops : 0;
  const double moving = peak.bytes > 0 ? workload.bytes / peak.bytes : 0;
  result.roofline_seconds = std::max(computing, moving);
  result.is_bound_by_memory = moving > computing;
  return result;
}

double unfused_seconds(Engine& engine, const Workload& workload) {
  Backend& backend = *engine.state().backend;
  const std::shared_ptr<void> on_exit(nullptr, [&](void*) { backend.allow_fusing(true); });
  backend.allow_fusing(false);
  return best_seconds(engine, workload, 1);
}

std::vector<BatchTiming> sweep(Engine& engine, const Workload& workload, BatchTiming last) {
  constexpr Index kGrowth = 4;
  constexpr Index kLargest = 256;
  std::vector<BatchTiming> timings;
  try {
    while (last.size < kLargest && kGrowth * last.seconds < 1) {
      last = {kGrowth * last.size, best_seconds(engine, workload, kGrowth * last.size)};
      timings.push_back(last);
    }
  } catch (const OutOfMemory&) {
    return timings;  // the sweep ends at the last size that fits
  }
  return timings;
}

}  // namespace

std::vector<std::string> benchmark_workloads() {
  return names_of(workloads(0));
}

BenchmarkResult run_benchmark(Engine& engine, const std::string& workload) {
  return run_benchmark(engine, workload, {});
}

BenchmarkResult run_benchmark(Engine& engine, const std::string& workload,
                              const BenchmarkOptions& options) {
  if (options.iterations < 0) throw UsageError("--iterations cannot be negative");
  for (const Index size : options.batch_sizes) {
    if (size < 1) throw UsageError("--batch sizes must be at least 1");
  }
  const Workload chosen = find_named(workloads(options.iterations), workload, "a workload");
  if (options.times_kernels && engine.backend() != "cuda")
    throw UsageError("--kernels needs a GPU, and the back end is " + engine.backend());
  if (chosen.on_host) {
    Engine cpu = cpu_beside(engine);
    return measure(cpu, chosen);
  }

  BenchmarkResult result = measure(engine, chosen);
  for (const Index size : options.batch_sizes)
    result.batches.push_back({size, best_seconds(engine, chosen, size)});
  if (engine.backend() != "cuda") return result;

  Engine cpu = cpu_beside(engine);
  result.cpu_seconds = best_seconds(cpu, chosen, 1);
  if (chosen.fuses) result.unfused_seconds = unfused_seconds(engine, chosen);
  if (options.batch_sizes.empty()) result.batches = sweep(engine, chosen, {1, result.seconds});
  if (options.times_kernels) {
    const Index size = result.batches.empty() ? 1 : result.batches.back().size;
    result.kernels = engine.state().backend->kernel_times_of(chosen.prepare(engine, size));
  }
  return result;
}

}  // namespace unweave
