#include "host/analysis/speech/pauses.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace unweave {

Batch smoothed_frame_sums(Backend& backend, const Batch& spectrograms) {
  const Batch sums = backend.row_sums(spectrograms);
  return backend.filter(sums, {Filter::Statistic::mean, 1, Filter::Along::bins});
}

IndexRange sounding_frames(const Matrix& frame_powers) {
  constexpr float kSilence = 1e-10F;
  const std::vector<float>& powers = frame_powers.values;
  const float least = kSilence * *std::max_element(powers.begin(), powers.end());
  const auto sounds = [least](float power) { return power >= least; };
  const auto first = std::find_if(powers.begin(), powers.end(), sounds);
  const auto end = std::find_if(powers.rbegin(), powers.rend(), sounds).base();
  return {first - powers.begin(), end - first};
}

Matrix quietest_frames(const Matrix& scores, IndexRange within, double part) {
  std::vector<Index> frames(within.count);
  std::iota(frames.begin(), frames.end(), within.first);
  std::stable_sort(frames.begin(), frames.end(),
                   [&](Index a, Index b) { return scores(0, a) < scores(0, b); });
  frames.resize(quantile_rank(part, within.count) + 1);
  Matrix weights(1, scores.cols);
  for (const Index t : frames) weights(0, t) = 1 / static_cast<float>(frames.size());
  return weights;
}

double ramp_db(double ratio, double low_db, double high_db) {
  if (!(ratio > 0)) return 0;
  return std::clamp((10 * std::log10(ratio) - low_db) / (high_db - low_db), 0.0, 1.0);
}

}  // namespace unweave
