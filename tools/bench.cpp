#include <fmt/format.h>
#include <fmt/ranges.h>

#include <optional>

#include "host/system/names.hpp"
#include "tools/command.hpp"
#include "tools/provenance.hpp"
#include "tools/saved_runs.hpp"
#include "tools/streams.hpp"
#include "unweave/diagnostics.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

constexpr auto kRow = "{:<12} {:>5} {:>10} {:>11} {:>8} {:>8} {:>14}";
constexpr auto kBesideGpu = " {:>7} {:>8}";

/// Empty where the numerator does not apply.
std::string ratio(double numerator, double denominator, int decimals, const char* unit = "") {
  return numerator > 0 ? fmt::format("{:.{}f}{}", numerator / denominator, decimals, unit) : "";
}

void print_header(bool gpu) {
  fmt::print(kRow, "workload", "batch", "seconds", "x real time", "GFLOP/s", "roofline",
             "of the peak");
  if (gpu) fmt::print(kBesideGpu, "x CPU", "x cuBLAS");
  fmt::print("\n");
}

/// The one that the roofline refers to.
std::string peak_of(const BenchmarkResult& result) {
  if (result.roofline_seconds == 0) return "";
  return result.is_bound_by_memory ? ratio(result.peak_bytes, 1e9, 0, " GB/s")
                                   : ratio(result.peak_flops, 1e9, 0, " GFLOP/s");
}

double share_of(const KernelTime& kernel, const BenchmarkResult& result) {
  double total = 0;
  for (const KernelTime& each : result.kernels) total += each.seconds;
  return kernel.seconds / total;
}

void print_rows(const BenchmarkResult& result, bool gpu) {
  const auto print_timing = [&](const std::string& name, BatchTiming timing) {
    const double each = timing.seconds / static_cast<double>(timing.size);
    fmt::print(kRow, name, timing.size, fmt::format("{:.5f}", timing.seconds),
               ratio(result.audio_seconds, each, 0), ratio(result.flops / 1e9, each, 0),
               ratio(100 * result.roofline_seconds, each, 0, "%"), peak_of(result));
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
  for (const KernelTime& kernel : result.kernels) {
    fmt::print("{:>17.1f}% {:>10.5f} {:>6} x  {}\n", 100 * share_of(kernel, result), kernel.seconds,
               kernel.calls, kernel.kernel);
  }
  flush_output();
}

void print_objects(const BenchmarkResult& result, const Fields& fields) {
  print_json(fields);
  for (const KernelTime& kernel : result.kernels) {
    print_json({{"kernel", kernel.kernel},
                {"of_workload", result.workload},
                {"calls", kernel.calls},
                {"seconds", kernel.seconds},
                {"share", share_of(kernel, result)}});
  }
}

Fields fields_of(const BenchmarkResult& result, const Engine& engine) {
  Fields object = {{"workload", result.workload},
                   {"backend", result.on_host ? "cpu" : engine.backend()},
                   {"device", result.on_host ? "host" : engine.device()},
                   {"seconds", result.seconds},
                   {"runs", result.runs},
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
  if (result.roofline_seconds > 0)
    object.emplace_back("bound_by", std::string(result.is_bound_by_memory ? "bytes" : "flops"));
  std::vector<double> sizes;
  std::vector<double> seconds;
  for (const BatchTiming timing : result.batches) {
    sizes.push_back(static_cast<double>(timing.size));
    seconds.push_back(timing.seconds);
  }
  if (!sizes.empty())
    object.insert(object.end(), {{"batch_sizes", sizes}, {"batch_seconds", seconds}});
  return object;
}

constexpr auto kComparisonRow = "{:<12} {:>10} {:>10} {:>7} {:>7} {:>7}  {}\n";

std::string comparison_row(const BenchmarkResult& saved, const BenchmarkResult& now) {
  const Comparison comparison(saved, now);
  return fmt::format(kComparisonRow, now.workload, ratio(saved.seconds, 1, 5),
                     ratio(now.seconds, 1, 5), ratio(comparison.ratio, 1, 2),
                     fmt::format("{:.0f}%", 100 * comparison.noise),
                     ratio(comparison.peak_ratio, 1, 2), comparison.verdict());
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
    add_whole("--iterations", "N", "In the place of each workload's own", options_.iterations, 1,
              1'000'000);
    add_flag("--kernels", "List each kernel's share of a GPU's time, at the last batch size",
             options_.times_kernels);
    add_text("--save", "FILE", "Keep the run, as --json prints it", save_);
    add_text("--compare", "FILE", "Compare with a saved run, and exit 1 if clearly slower",
             compare_);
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
    if (save_) check_can_save(*save_);
    if (compare_) choose_from(read_saved_run(*compare_));
    Engine engine = start_engine(engine_);
    say("timing " + describe(engine));
    const bool gpu = engine.backend() == "cuda";
    const Fields where = json_ || save_ ? provenance(engine, engine_) : Fields();
    if (!json_) print_header(gpu);
    std::string lines;
    for (const std::string& workload : chosen_.empty() ? known_ : chosen_) {
      const BenchmarkResult result = run_benchmark(engine, workload, options_);
      const Fields fields = joined(fields_of(result, engine), where);
      const Fields beside_saved = compare(result);
      json_ ? print_objects(result, joined(fields, beside_saved)) : print_rows(result, gpu);
      lines += json_line(fields);
    }
    if (!json_ && compare_) {
      fmt::print("\n");
      fmt::print(kComparisonRow, "workload", "saved", "now", "ratio", "noise", "machine", "result");
      fmt::print("{}", comparisons_);
    }
    if (save_) save_run(*save_, lines);
    return is_slower_ ? kSomeFailed : kSuccess;
  }

 private:
  /// Without names on the command line, the saved run's workloads are timed.
  void choose_from(const std::vector<BenchmarkResult>& saved) {
    const bool takes_all = chosen_.empty();
    for (const BenchmarkResult& result : saved) {
      if (saved_.emplace(result.workload, result).second && takes_all)
        add_workload(result.workload);
    }
    for (const std::string& workload : chosen_) {
      if (!saved_.contains(workload))
        throw UsageError(fmt::format("{}: it has no run of {}", compare_->string(), workload));
    }
  }

  Fields compare(const BenchmarkResult& now) {
    if (!compare_) return {};
    const BenchmarkResult& saved = saved_.at(now.workload);
    if (saved.description != now.description) {
      throw UsageError(fmt::format("{}: its {} is other work, '{}' and not '{}'",
                                   compare_->string(), now.workload, saved.description,
                                   now.description));
    }
    const Comparison comparison(saved, now);
    comparisons_ += comparison_row(saved, now);
    is_slower_ = is_slower_ || comparison.is_clearly_slower();
    return {{"saved_seconds", saved.seconds},
            {"ratio", comparison.ratio},
            {"noise", comparison.noise},
            {"machine_ratio", comparison.peak_ratio},
            {"slower", comparison.is_clearly_slower()}};
  }

  void add_workload(const std::string& workload) {
    if (!contains(known_, workload))
      throw UsageError(fmt::format("'{}' is none of the workloads {}", workload, listed_));
    chosen_.push_back(workload);
  }

  std::vector<std::string> known_ = benchmark_workloads();
  std::string listed_ = fmt::to_string(fmt::join(known_, ", "));
  std::vector<std::string> chosen_;
  EngineOptions engine_;
  BenchmarkOptions options_;
  bool json_ = false;
  std::optional<std::filesystem::path> save_;
  std::optional<std::filesystem::path> compare_;
  std::map<std::string, BenchmarkResult> saved_;
  std::string comparisons_;  ///< rows of a table
  bool is_slower_ = false;
};

}  // namespace

std::unique_ptr<Command> bench_command() {
  return std::make_unique<Bench>();
}

}  // namespace unweave::cli
