#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdio>

#include "tools/command.hpp"
#include "tools/json.hpp"
#include "tools/streams.hpp"
#include "unweave/diagnostics.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

constexpr auto kRow = "{:<12} {:>5} {:>10} {:>11} {:>8} {:>8}";
constexpr auto kBesideGpu = " {:>7} {:>8}";

/// Empty where the numerator does not apply.
std::string ratio(double numerator, double denominator, int decimals, const char* unit = "") {
  return numerator > 0 ? fmt::format("{:.{}f}{}", numerator / denominator, decimals, unit) : "";
}

void print_header(bool gpu) {
  fmt::print(kRow, "workload", "batch", "seconds", "x real time", "GFLOP/s", "roofline");
  if (gpu) fmt::print(kBesideGpu, "x CPU", "x cuBLAS");
  fmt::print("\n");
}

void print_rows(const BenchmarkResult& result, bool gpu) {
  const auto print_timing = [&](const std::string& name, BatchTiming timing) {
    const double each = timing.seconds / static_cast<double>(timing.size);
    fmt::print(kRow, name, timing.size, fmt::format("{:.5f}", timing.seconds),
               ratio(result.audio_seconds, each, 0), ratio(result.flops / 1e9, each, 0),
               ratio(100 * result.roofline_seconds, each, 0, "%"));
  };
  print_timing(result.workload, {1, result.seconds});
  if (gpu)
    fmt::print(kBesideGpu, ratio(result.cpu_seconds, result.seconds, 2),
               ratio(result.unfused_seconds, result.seconds, 2));
  fmt::print("  {}\n", result.description);
  for (const BatchTiming timing : result.batches) {
    print_timing("", timing);
    fmt::print("\n");
  }
  flush_output();
}

void print_object(const BenchmarkResult& result, const Engine& engine) {
  Fields object = {{"workload", result.workload},
                   {"backend", result.on_host ? "cpu" : engine.backend()},
                   {"device", result.on_host ? "host" : engine.device()},
                   {"seconds", result.seconds},
                   {"audio_seconds", result.audio_seconds},
                   {"flops", result.flops},
                   {"description", result.description}};
  for (const auto& [key, value] : {std::pair("peak_flops", result.peak_flops),
                                   {"peak_bytes", result.peak_bytes},
                                   {"roofline_seconds", result.roofline_seconds},
                                   {"cpu_seconds", result.cpu_seconds},
                                   {"unfused_seconds", result.unfused_seconds}}) {
    if (value > 0) object.emplace_back(key, value);
  }
  std::vector<double> sizes;
  std::vector<double> seconds;
  for (const BatchTiming timing : result.batches) {
    sizes.push_back(static_cast<double>(timing.size));
    seconds.push_back(timing.seconds);
  }
  if (!sizes.empty())
    object.insert(object.end(), {{"batch_sizes", sizes}, {"batch_seconds", seconds}});
  print_json(object);
}

class Bench final : public Command {
 public:
  Bench() : Command("bench", "Measure throughput") {
    options.push_back({"workload", Option::Takes::many_values, "NAME",
                       "Any of " + listed_ + " (default: all)",
                       [this](const std::string& text) { add_workload(text); }});
    options.back().choices = benchmark_workloads();
    add_value("--batch", "LIST", "Also time so many inputs at once (default on a GPU: 4,16,64,256)",
              [this](const std::string& text) {
                for (const std::string& size : split_list(text + ","))
                  options_.batch_sizes.push_back(parse_whole("--batch", size, 1, 65536));
              });
    add_value("--iterations", "N", "In the place of each workload's own",
              [this](const std::string& text) {
                options_.iterations = parse_whole("--iterations", text, 1, 1'000'000);
              });
    add_engine_options(engine_);
    add_flag("--json", "Print one object for each workload", json_);
    footer =
        "Each time is the best of three runs after a warm-up, with the input already on the\n"
        "back end. The roofline is what the arithmetic and a GPU's memory allow, at the peaks "
        "that\n"
        "were measured just before. A GPU is also compared with the CPU back end, and its fused\n"
        "update with plain cuBLAS.\n\nExample:\n  unweave bench nmf-kl stft --backend cpu -j 4";
  }

  ExitStatus run() override {
    Engine engine = start_engine(engine_);
    say("timing " + describe(engine));
    const bool gpu = engine.backend() == "cuda";
    if (!json_) print_header(gpu);
    BenchmarkResult best;
    for (const std::string& workload : chosen_.empty() ? known_ : chosen_) {
      const BenchmarkResult result = run_benchmark(engine, workload, options_);
      json_ ? print_object(result, engine) : print_rows(result, gpu);
      best.peak_flops = std::max(best.peak_flops, result.peak_flops);
      best.peak_bytes = std::max(best.peak_bytes, result.peak_bytes);
    }
    if (!json_ && best.peak_flops > 0) {
      fmt::print("\npeak: {:.0f} GFLOP/s{}\n", best.peak_flops / 1e9,
                 gpu ? fmt::format(", {:.0f} GB/s", best.peak_bytes / 1e9) : "");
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
  BenchmarkOptions options_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> bench_command() {
  return std::make_unique<Bench>();
}

}  // namespace unweave::cli
