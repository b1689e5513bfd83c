// What --save-factors and --plot keep of a model.
#include <cmath>

#include "host/methods/nmf/nmf_steps.hpp"

namespace unweave {
namespace {

Array stacked(const std::string& name, std::span<const Matrix> runs, Index components) {
  Array array{name, {std::ssize(runs), components, runs[0].rows / components, runs[0].cols}, {}};
  for (const Matrix& run : runs)
    array.values.insert(array.values.end(), run.values.begin(), run.values.end());
  return array;
}

/// Every method saves its templates on the same bands, so coarse ones are spread out again.
std::pair<Batch, Bands> on_usual_bands(Backend& backend, const Analysis& analysis,
                                       const Batch& templates) {
  const Bands& own = analysis.bands;
  if (analysis.detail.bin_hz == 0) return {templates, own};
  BinMap spread = own.to_bins;
  spread.weights = own.from_bins.weights;
  const auto rate =
      std::lround(analysis.detail.bin_hz * static_cast<double>(analysis.framing.size()));
  const Bands usual = pooled_bands(analysis.framing, static_cast<int>(rate));
  return {remap(backend, remap(backend, templates, spread), usual.from_bins), usual};
}

void attach_factors(Backend& backend, const Analysis& analysis, const Factorization& factorization,
                    Estimates& estimates) {
  const Model& model = factorization.model;
  const auto [on_bands, bands] = on_usual_bands(backend, analysis, model.templates);
  const std::vector<Matrix> templates = backend.download(on_bands);
  const std::vector<Matrix> activations = backend.download(model.activations);
  const std::vector<Matrix> all_memberships = backend.download(factorization.memberships);
  const std::vector<double>& centres = bands.centres;
  const Index runs = model.size() / std::ssize(estimates);
  for (Index clip = 0; clip < std::ssize(estimates); ++clip) {
    const Index first = clip * runs;
    const Matrix& memberships = all_memberships[clip];
    std::vector<float> times(activations[first].cols);
    for (std::size_t t = 0; t < times.size(); ++t)
      times[t] = static_cast<float>(static_cast<double>(t) * analysis.frame_seconds);
    std::vector<Array>& arrays = estimates[clip].factors;
    arrays = {stacked("templates", std::span(templates).subspan(first, runs), model.components),
              stacked("activations", std::span(activations).subspan(first, runs), model.components),
              {"memberships", {memberships.rows, runs, model.components}, memberships.values},
              {"frequencies", {std::ssize(centres)}, {centres.begin(), centres.end()}},
              {"times", {std::ssize(times)}, times}};
    if (const Matrix& costs = factorization.costs; costs.cols > 0) {
      arrays.push_back({"costs", {runs, costs.cols}, {costs.row(first), costs.row(first + runs)}});
    }
  }
}

}  // namespace

void attach_model(const Mixtures& mixtures, const Analysis& analysis,
                  const Factorization& factorization, const NmfConfig& config,
                  Estimates& estimates) {
  if (config.saves_factors) attach_factors(mixtures.backend, analysis, factorization, estimates);
  const Matrix& costs = factorization.costs;
  for (Index run = 0; mixtures.record_costs && run < costs.rows; ++run)
    estimates[run * std::ssize(estimates) / costs.rows].costs.emplace_back(costs.row(run),
                                                                           costs.row(run + 1));
}

}  // namespace unweave
