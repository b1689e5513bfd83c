#include "host/methods/diarization/activity.hpp"

namespace unweave {

std::vector<IndexRange> runs_above(const Column& values, float least, float peak, Index shortest) {
  constexpr Index kLongestPause = 7;
  std::vector<IndexRange> runs;
  for (Index first = 0, end = 0; first < values.size(); first = ++end) {
    while (end < values.size() && values[end] > least) ++end;
    if (end == first || values.segment(first, end - first).maxCoeff() < peak) continue;
    if (runs.empty() || first - runs.back().end() > kLongestPause) runs.push_back({first, 0});
    runs.back().count = end - runs.back().first;
  }
  std::erase_if(runs, [&](IndexRange run) { return run.count < shortest; });
  return runs;
}

std::vector<IndexRange> turns_in(const Column& shares) {
  constexpr float kLeastShare = 0.1F;
  constexpr Index kShortest = 2;
  return runs_above(shares, kLeastShare, kClearShare, kShortest);
}

Column running_mean(const Column& values, Index radius) {
  Column means(values.size());
  for (Index t = 0; t < values.size(); ++t) {
    const IndexRange near = IndexRange{t, 1}.widened(radius).within({0, values.size()});
    means[t] = values.segment(near.first, near.count).sum() / static_cast<float>(2 * radius + 1);
  }
  return means;
}

}  // namespace unweave
