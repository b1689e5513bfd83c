#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "unweave/evaluate.hpp"

namespace unweave {
namespace {

using Statistic = double (*)(std::vector<double>);

double mean(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double median(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return Score::kUndefined;
  std::sort(values.begin(), values.end());
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

Score combined(const std::vector<Score>& scores, Statistic statistic) {
  Score result{"", scores.front().reference, "", scores.front().variant};
  std::vector<std::string> incomplete;
  for (const Measure& measure : measures()) {
    if (!measure.applies_to(result)) continue;
    std::vector<double> values(scores.size());
    for (std::size_t i = 0; i < scores.size(); ++i) values[i] = scores[i].*measure.value;
    result.*measure.value = statistic(values);
    if (const auto odd = std::count_if(values.begin(), values.end(),
                                       [](double value) { return !std::isfinite(value); }))
      incomplete.push_back(fmt::format("{} {}", odd, measure.name));
  }
  result.note = fmt::format("of {}", scores.size());
  if (!incomplete.empty())
    result.note += fmt::format("; not finite: {}", fmt::join(incomplete, ", "));
  return result;
}

}  // namespace

std::vector<Score> summarize(std::span<const Score> scores) {
  using Key = std::pair<std::string, std::string>;
  std::map<Key, std::vector<Score>> frames_of_source;
  for (const Score& score : scores)
    frames_of_source[{score.track, score.reference}].push_back(score);
  // The two variants mean different things, and are never averaged together.
  std::map<Key, std::vector<Score>> of_name;
  std::map<std::string, std::vector<Score>> of_variant;
  for (const auto& [source, frames] : frames_of_source) {
    const Score score = combined(frames, median);
    of_name[{score.variant, score.reference}].push_back(score);
    of_variant[score.variant].push_back(score);
  }
  std::vector<Score> summary;
  for (const Statistic statistic : {mean, median}) {
    const auto add = [&](const std::vector<Score>& group, const std::string& name) {
      Score& row = summary.emplace_back(combined(group, statistic));
      row.track = statistic == mean ? "mean" : "median";
      row.reference = name;
    };
    for (const auto& [key, group] : of_name) {
      if (group.size() > 1) add(group, key.second);
    }
    for (const auto& [variant, group] : of_variant) add(group, "all");
  }
  return summary;
}

}  // namespace unweave
