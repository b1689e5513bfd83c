// The files of `bench --save`, and how a new run compares with one.
#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <vector>

#include "unweave/diagnostics.hpp"

namespace unweave::cli {

/// The workloads' names, descriptions, times and peaks. Throws UsageError.
std::vector<BenchmarkResult> read_saved_run(const std::filesystem::path& path);
/// Throws UsageError now if `save_run` would fail later for the path's sake.
void check_can_save(const std::filesystem::path& path);
/// The file is replaced whole or not at all. Throws InputError.
void save_run(const std::filesystem::path& path, const std::string& lines);

struct Comparison {
  double ratio;  ///< of the new time to the saved one
  double noise;  ///< how far each side's runs lie apart, relative to its best, added up
  /// By how much the machine's own peaks have fallen, as the larger of saved over new. 1 if
  /// unknown.
  double peak_ratio;

  Comparison(const BenchmarkResult& saved, const BenchmarkResult& now);
  bool is_clearly_slower() const { return ratio > allowed() * std::max(peak_ratio, 1.0); }
  const char* verdict() const {
    if (ratio <= allowed()) return "ok";
    return is_clearly_slower() ? "SLOWER" : "ok: the machine is as much slower";
  }

 private:
  /// Two processes differ by more than the runs within one do, hence the margin.
  double allowed() const { return 1.1 + noise; }
};

}  // namespace unweave::cli
