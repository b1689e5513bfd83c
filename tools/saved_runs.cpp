#include "tools/saved_runs.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <nlohmann/json.hpp>

#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

std::string about(const std::filesystem::path& path, int error) {
  return fmt::format("{}: {}", path.string(), std::generic_category().message(error));
}

BenchmarkResult result_in(const nlohmann::json& object) {
  BenchmarkResult result{object.at("workload"), object.at("description"), object.at("seconds")};
  result.runs = object.value("runs", std::vector{result.seconds});
  result.peak_flops = object.value("peak_flops", 0.0);
  result.peak_bytes = object.value("peak_bytes", 0.0);
  return result;
}

double fall_of_peaks(const BenchmarkResult& saved, const BenchmarkResult& now) {
  const auto fall = [](double before, double after) { return after > 0 ? before / after : 0; };
  const double most =
      std::max(fall(saved.peak_flops, now.peak_flops), fall(saved.peak_bytes, now.peak_bytes));
  return most > 0 ? most : 1;
}

double spread_of(const BenchmarkResult& result) {
  double slowest = result.seconds;
  for (const double seconds : result.runs) slowest = std::max(slowest, seconds);
  return slowest / result.seconds - 1;
}

}  // namespace

std::vector<BenchmarkResult> read_saved_run(const std::filesystem::path& path) {
  std::ifstream file(path);
  if (!file) throw UsageError(about(path, errno));
  std::vector<BenchmarkResult> results;
  try {
    while (!(file >> std::ws).eof() && !file.bad()) {
      nlohmann::json object;
      file >> object;
      if (object.contains("kernel")) continue;  // from --kernels --json
      results.push_back(result_in(object));
      if (!(results.back().seconds > 0))
        throw UsageError(path.string() + ": a workload's seconds must be above 0");
    }
  } catch (const nlohmann::json::exception& error) {
    throw UsageError(
        fmt::format("{}: it is no run that --save wrote ({})", path.string(), error.what()));
  }
  if (results.empty()) throw UsageError(path.string() + ": it holds no saved run");
  return results;
}

void check_can_save(const std::filesystem::path& path) {
  if (exists(path) && !is_regular_file(path))
    throw UsageError(path.string() + ": --save needs an ordinary file");
  if (access((absolute(path).parent_path() / "").c_str(), W_OK) != 0)
    throw UsageError(about(path, errno));
}

void save_run(const std::filesystem::path& path, const std::string& lines) {
  const std::filesystem::path unfinished = fmt::format("{}.{}.part", path.string(), getpid());
  std::ofstream file(unfinished);
  file << lines;
  file.close();
  if (file && std::rename(unfinished.c_str(), path.c_str()) == 0) return;
  const std::string cause = about(path, errno);
  unlink(unfinished.c_str());
  throw InputError(cause);
}

Comparison::Comparison(const BenchmarkResult& saved, const BenchmarkResult& now)
    : ratio(now.seconds / saved.seconds),
      noise(spread_of(saved) + spread_of(now)),
      peak_ratio(fall_of_peaks(saved, now)) {}

}  // namespace unweave::cli
