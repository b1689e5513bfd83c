#include "host/analysis/factorization/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "host/analysis/factorization/projected_gradient.hpp"
#include "kernels/random.hpp"

namespace unweave {

Divergence divergence_named(const std::string& name) {
  if (name == "euclidean") return Divergence::euclidean;
  return name == "is" ? Divergence::itakura_saito : Divergence::kl;
}

std::string name_of(Divergence divergence) {
  return divergence == Divergence::kl          ? "kl"
         : divergence == Divergence::euclidean ? "euclidean"
                                               : "is";
}

std::string describe(ModelSize size) {
  return fmt::format("rank {}", size.components) +
         (size.lags > 1 ? fmt::format(", {} lags", size.lags) : "") +
         (size.shifts > 1 ? fmt::format(", {} shifts", size.shifts) : "");
}

Model random_model(Backend& backend, const Batch& spectrograms, ModelSize size, Index restarts,
                   std::uint64_t seed) {
  std::vector<Shape> template_shapes;
  std::vector<Shape> activation_shapes;
  std::vector<std::uint64_t> template_seeds;
  std::vector<std::uint64_t> activation_seeds;
  for (const Shape& shape : spectrograms.shapes()) {
    for (Index restart = 0; restart < restarts; ++restart) {
      template_shapes.push_back({size.components * size.lags, shape.cols});
      activation_shapes.push_back({size.components * size.shifts, shape.rows});
      template_seeds.push_back(derive_seed(seed, 2 * restart));
      activation_seeds.push_back(derive_seed(seed, 2 * restart + 1));
    }
  }
  return {backend.random(template_shapes, template_seeds),
          backend.random(activation_shapes, activation_seeds), size.components, size.lags,
          size.shifts};
}

std::vector<double> costs(Backend& backend, const Target& target, const Model& model) {
  std::vector<double> totals = backend.divergence(target, backend.reconstruct(model, {}));
  if (target.regularization.has_penalty()) {
    const std::vector<double> penalties = backend.penalties(target.regularization, model);
    for (Index i = 0; i < model.size(); ++i) totals[i] += penalties[i];
  }
  return totals;
}

Matrix fit(Backend& backend, Target target, const Model& model, Schedule schedule) {
  constexpr Index kMostQueuedIterations = 100;  // between two cancellation points
  const Backend::Stage stage(backend, "updates");
  target.extrapolate = schedule.extrapolate;
  const bool may_stop = schedule.tolerance > 0;
  const Index stride = schedule.record_costs                     ? 1
                       : may_stop || schedule.projected_gradient ? kCheckInterval
                                                                 : kMostQueuedIterations;
  Matrix history(model.size(), schedule.record_costs ? schedule.iterations : 0);
  ProjectedGradient descent(backend, target, model);
  std::vector<Index> active(model.size());
  std::iota(active.begin(), active.end(), 0);
  std::vector<double> checked = may_stop ? costs(backend, target, model) : std::vector<double>();

  for (Index done = 0; done < schedule.iterations && !active.empty(); done += stride) {
    backend.cancellation_point();
    const Index count = std::min(stride, schedule.iterations - done);
    if (schedule.projected_gradient) {
      for (Index i = 0; i < count; ++i) descent.iterate(active);
    } else {
      backend.update_factors(target.select(active), model.select(active), count);
    }
    if (!may_stop && !schedule.record_costs) continue;

    const std::vector<double> current = costs(backend, target.select(active), model.select(active));
    std::vector<Index> improving;
    for (std::size_t i = 0; i < active.size(); ++i) {
      const Index item = active[i];
      if (schedule.record_costs)
        std::fill(history.row(item) + done, history.row(item + 1), current[i]);
      if (may_stop && (done + count) % kCheckInterval == 0) {
        const double before = std::exchange(checked[item], current[i]);
        if (before - current[i] <= schedule.tolerance * before) continue;
      }
      improving.push_back(item);
    }
    active = improving;
  }
  return history;
}

Model sketched_model(Backend& backend, const Batch& spectrograms, ModelSize size, Index restarts,
                     std::uint64_t seed, Index iterations) {
  constexpr Index kMostInOne = 3;
  // The lowest bins tell a bass from a drum, so they stay apart.
  constexpr Index kBandsOfEachWidth = 24;
  const Index bands = spectrograms.shape(0).cols;
  BinMap means;
  BinMap copies;
  for (Index first = 0; first < bands; first = copies.outputs()) {
    const Index width = std::min({1 + first / kBandsOfEachWidth, kMostInOne, bands - first});
    for (Index i = 0; i < width; ++i) copies.add_output(means.outputs(), {1});
    means.add_output(first, std::vector(width, 1 / static_cast<float>(width)));
  }
  const Batch outlines = backend.map_bins(spectrograms, means);
  Model model = random_model(backend, outlines, size, restarts, seed);
  fit(backend, {outlines.repeat(restarts)}, model, {.iterations = iterations, .extrapolate = true});
  model.templates = backend.map_bins(model.templates, copies);
  return model;
}

}  // namespace unweave
