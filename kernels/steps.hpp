// Backend::measure_steps for samples that the host has.
#pragma once

#include <algorithm>
#include <cmath>

#include "kernels/operations/samples.hpp"

namespace unweave {

/// `samples` is frames × channels.
inline StepSummary summarize_steps(const View<const float>& samples, Index channel,
                                   IndexRange frames) {
  StepSummary summary;
  bool has_flat_steps = false;
  for (Index t = frames.first; t < frames.end(); ++t) {
    const double step = double{samples(t, channel)} - samples(t - 1, channel);
    summary.squares += step * step;
    summary.peak = std::max(summary.peak, std::abs(samples(t, channel)));
    has_flat_steps |= step == 0;
  }
  for (Index t = frames.first; t < frames.end() && has_flat_steps; ++t) {
    const float x = samples(t, channel);
    if (x == samples(t - 1, channel) && std::abs(x) >= StepSummary::kNearPeak * summary.peak)
      ++summary.flat_at_peak;
  }
  return summary;
}

inline Steps steps_of(const View<const float>& samples) {
  const Index channels = samples.cols;
  Steps steps{samples.rows, std::vector(channels, std::vector<double>(channels)),
              std::vector<std::vector<StepSummary>>(channels)};
  std::vector<double> step(channels);
  for (Index t = 1; t < samples.rows; t += Steps::spacing(samples.rows)) {
    for (Index m = 0; m < channels; ++m) {
      step[m] = double{samples(t, m)} - samples(t - 1, m);
      for (Index j = 0; j <= m; ++j) steps.products[m][j] += step[m] * step[j];
    }
  }
  for (Index n = 0; n < Steps::segments_in(samples.rows); ++n) {
    for (Index m = 0; m < channels; ++m)
      steps.summaries[m].push_back(summarize_steps(samples, m, Steps::segment(n, samples.rows)));
  }
  return steps;
}

}  // namespace unweave
