#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/reference/backend.hpp"

namespace unweave::reference {
namespace {

double statistic_of(std::vector<double> values, Filter::Statistic statistic) {
  if (statistic == Filter::Statistic::mean) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  }
  std::sort(values.begin(), values.end());
  if (statistic == Filter::Statistic::median) return values[values.size() / 2];
  return statistic == Filter::Statistic::minimum ? values.front() : values.back();
}

/// s of Backend::wiener_masks, from γ.
std::vector<double> decision_directed(std::vector<double> ratios, double memory) {
  double previous = 0;
  for (double& ratio : ratios) {
    const double xi = memory * previous + (1 - memory) * std::max(ratio - 1, 0.0);
    previous = ratio = ratio * (xi / (1 + xi)) * (xi / (1 + xi));
  }
  return ratios;
}

}  // namespace

Batch ReferenceBackend::filter(const Batch& spectrograms, Filter filter) {
  Batch result = zeros(spectrograms.shapes());
  for (Index i = 0; i < result.size(); ++i) {
    const auto v = at(spectrograms, i);
    for_each_element(v, [&](Index t, Index f) {
      std::vector<double> around;
      for (Index d = -filter.reach; d <= filter.reach; ++d) {
        around.push_back(filter.along == Filter::Along::frames
                             ? v(std::clamp<Index>(t + d, 0, v.rows - 1), f)
                             : v(t, std::clamp<Index>(f + d, 0, v.cols - 1)));
      }
      at(result, i)(t, f) = statistic_of(around, filter.statistic);
    });
  }
  return result;
}

Batch ReferenceBackend::quantiles(const Batch& spectrograms, double part) {
  Batch result = zeros(with_rows(spectrograms, 1));
  for (Index i = 0; i < result.size(); ++i) {
    const auto v = at(spectrograms, i);
    for (Index f = 0; f < v.cols; ++f) {
      std::vector<double> values(v.rows);
      for (Index t = 0; t < v.rows; ++t) values[t] = v(t, f);
      std::sort(values.begin(), values.end());
      at(result, i)(0, f) = values[quantile_rank(part, v.rows)];
    }
  }
  return result;
}

Batch ReferenceBackend::wiener_masks(const Batch& powers, const Batch& steady,
                                     const Batch& sustained, WienerRule rule) {
  Batch result = zeros(powers.shapes());
  for (Index i = 0; i < result.size(); ++i) {
    const auto p = at(powers, i);
    for (Index f = 0; f < p.cols; ++f) {
      std::vector<double> ratios(p.rows);
      for (Index t = 0; t < p.rows; ++t) {
        const double background =
            std::max(at(steady, i)(0, f), rule.sustained_gain * at(sustained, i)(t, f));
        ratios[t] = p(t, f) / (background + kModelFloor);
      }
      const auto forwards = decision_directed(ratios, rule.memory);
      const auto backwards = decision_directed({ratios.rbegin(), ratios.rend()}, rule.memory);
      for (Index t = 0; t < p.rows; ++t) {
        const double mean = (forwards[t] + backwards[p.rows - 1 - t]) / 2;
        at(result, i)(t, f) = std::max<double>(mean / (1 + mean), rule.least_mask);
      }
    }
  }
  return result;
}

Batch ReferenceBackend::histograms(const Batch& values, const Batch& weights, Circle circle) {
  Batch result = zeros(with_cols(values, circle.points));
  const double step = circle.period / static_cast<double>(circle.points);
  for (Index i = 0; i < result.size(); ++i) {
    for_each_element(at(values, i), [&](Index t, Index f) {
      const double position = (at(values, i)(t, f) - circle.low) / step;
      for (const double point : {std::floor(position), std::floor(position) + 1}) {
        const Index wrapped =
            (static_cast<Index>(point) % circle.points + circle.points) % circle.points;
        at(result, i)(t, wrapped) += (1 - std::abs(position - point)) * at(weights, i)(t, f);
      }
    });
  }
  return result;
}

}  // namespace unweave::reference
