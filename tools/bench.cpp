#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "tools/command.hpp"
#include "tools/json.hpp"
#include "unweave/diagnostics.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

double gigaflops(const BenchmarkResult& result) {
  return result.flops / result.seconds / 1e9;
}

void print_row(const BenchmarkResult& result) {
  fmt::print("{:<12} {:>9.4f} {:>11.0f} {:>8}  {}\n", result.workload, result.seconds,
             result.audio_seconds / result.seconds,
             result.flops > 0 ? fmt::format("{:.0f}", gigaflops(result)) : "", result.description);
  std::fflush(stdout);
}

void print_object(const BenchmarkResult& result, const Engine& engine) {
  print_json({{"workload", result.workload},
              {"backend", result.on_host ? "cpu" : engine.backend()},
              {"device", result.on_host ? "host" : engine.device()},
              {"seconds", result.seconds},
              {"audio_seconds", result.audio_seconds},
              {"flops", result.flops},
              {"description", result.description}});
}

class Bench final : public Command {
 public:
  Bench() : Command("bench", "Measure throughput") {
    options.push_back({"workload", Option::Takes::many_values, "NAME",
                       "Any of " + listed_ + " (default: all)",
                       [this](const std::string& text) { add_workload(text); }});
    add_engine_options(engine_);
    add_flag("--json", "Print one object for each workload", json_);
    footer =
        "Each time is the best of three runs after a warm-up, with the input already on the\n"
        "back end.\n\nExample:\n  unweave bench nmf-kl stft --backend cpu -j 4";
  }

  ExitStatus run() override {
    Engine engine = start_engine(engine_);
    say("timing " + describe(engine));
    if (!json_) {
      fmt::print("{:<12} {:>9} {:>11} {:>8}\n", "workload", "seconds", "x real time", "GFLOP/s");
    }
    for (const std::string& workload : chosen_.empty() ? known_ : chosen_) {
      const BenchmarkResult result = run_benchmark(engine, workload);
      json_ ? print_object(result, engine) : print_row(result);
    }
    return kSuccess;
  }

 private:
  void add_workload(const std::string& workload) {
    if (std::find(known_.begin(), known_.end(), workload) == known_.end()) {
      throw UsageError(fmt::format("'{}' is none of the workloads {}", workload, listed_));
    }
    chosen_.push_back(workload);
  }

  std::vector<std::string> known_ = benchmark_workloads();
  std::string listed_ = fmt::to_string(fmt::join(known_, ", "));
  std::vector<std::string> chosen_;
  EngineOptions engine_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> bench_command() {
  return std::make_unique<Bench>();
}

}  // namespace unweave::cli
