#include "kernels/reference/backend.hpp"

namespace unweave::reference {
namespace {

StepSummary summary_of(const View<double>& x, IndexRange frames) {
  StepSummary summary;
  for (Index t = frames.first; t < frames.end(); ++t) {
    summary.squares += std::pow(x(0, t) - x(0, t - 1), 2);
    summary.peak = std::max(summary.peak, static_cast<float>(std::abs(x(0, t))));
  }
  for (Index t = frames.first; t < frames.end(); ++t) {
    if (x(0, t) == x(0, t - 1) && std::abs(x(0, t)) >= StepSummary::kNearPeak * summary.peak)
      ++summary.flat_at_peak;
  }
  return summary;
}

double product_of_steps(const View<double>& x, const View<double>& y) {
  double sum = 0;
  for (Index t = 1; t < x.cols; t += Steps::spacing(x.cols))
    sum += (x(0, t) - x(0, t - 1)) * (y(0, t) - y(0, t - 1));
  return sum;
}

}  // namespace

std::vector<Moments> ReferenceBackend::moments(const std::vector<DeviceView>& items) {
  std::vector<Moments> all;
  for (const DeviceView& item : items) {
    Moments& own = all.emplace_back();
    for (Index r = 0; r < item.values.rows; ++r) {
      for (Index c = 0; c < item.values.cols; ++c) {
        if (!item.counts(r, c)) continue;
        const double value = item.values(r, c);
        own.count += 1;
        own.negatives += value < 0 ? 1 : 0;
        own.sum += value;
        own.squares += value * value;
        own.peak = std::max(own.peak, std::abs(value));
      }
    }
  }
  return all;
}

std::vector<Steps> ReferenceBackend::measure_steps(const Batch& signals, Index channels) {
  std::vector<Steps> all;
  for (Index first = 0; first < signals.size(); first += channels) {
    Steps& steps = all.emplace_back();
    steps.frames = signals.shape(first).cols;
    for (Index m = 0; m < channels; ++m) {
      const auto x = at(signals, first + m);
      std::vector<double>& products = steps.products.emplace_back(channels);
      for (Index j = 0; j <= m; ++j) products[j] = product_of_steps(x, at(signals, first + j));
      std::vector<StepSummary>& summaries = steps.summaries.emplace_back();
      for (Index n = 0; n < Steps::segments_in(x.cols); ++n)
        summaries.push_back(summary_of(x, Steps::segment(n, x.cols)));
    }
  }
  return all;
}

}  // namespace unweave::reference
