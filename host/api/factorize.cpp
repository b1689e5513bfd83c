#include "unweave/factorize.hpp"

#include <algorithm>
#include <map>

#include "host/analysis/factorization/fit.hpp"
#include "host/api/factor_problem.hpp"
#include "host/core/calls.hpp"

namespace unweave {
namespace {

/// Problems share a batch only if they share a kernel and a prior.
struct Kind {
  bool weighted;
  Index fixed_templates;

  auto operator<=>(const Kind&) const = default;
};

Index terms_of(const FactorOptions& options) {
  return options.components * options.lags * options.shifts;
}

/// V, the weights, Λ and their working copies, and a few arrays for each factor.
Index footprint(const FactorProblem& problem, const FactorOptions& options) {
  const std::vector<Index>& shape = problem.matrix.shape;
  return Index{sizeof(float)} * 8 *
         (shape[0] * shape[1] + (shape[0] + shape[1]) * terms_of(options));
}

std::vector<Factors> factorize_batch(Backend& backend,
                                     std::span<const FactorProblem* const> problems, Kind kind,
                                     const FactorOptions& options) {
  std::vector<ScaledProblem> scaled;
  for (const FactorProblem* problem : problems) scaled.emplace_back(*problem, options);
  const auto upload_each = [&](Matrix (ScaledProblem::*part)() const) {
    std::vector<Matrix> matrices(scaled.size());
    for (std::size_t i = 0; i < scaled.size(); ++i) matrices[i] = (scaled[i].*part)();
    return backend.upload(matrices);
  };
  Target target{upload_each(&ScaledProblem::matrix), divergence_named(options.divergence)};
  if (kind.weighted) target.weights = upload_each(&ScaledProblem::weights);
  target.regularization.fixed_templates = kind.fixed_templates;
  target.regularization.fixed_activations = options.fix_activations;
  if (options.sparsity > 0) {
    target.regularization.sparsity.assign(options.components, static_cast<float>(options.sparsity));
    target.regularization.unit_templates = true;
  }

  Model model = random_model(backend, target.magnitudes,
                             {options.components, options.lags, options.shifts}, 1, options.seed);
  std::vector<Matrix> templates = backend.download(model.templates);
  std::vector<Matrix> activations = backend.download(model.activations);
  for (Index i = 0; i < model.size(); ++i) scaled[i].put_starts(templates[i], activations[i]);
  model.templates = backend.upload(templates);
  model.activations = backend.upload(activations);

  const Matrix history = fit(backend, target, model,
                             {.iterations = options.iterations,
                              .tolerance = options.tolerance,
                              .record_costs = options.record_costs,
                              .extrapolate = options.extrapolate});
  const std::vector<double> last = costs(backend, target, model);
  templates = backend.download(model.templates);
  activations = backend.download(model.activations);
  std::vector<Factors> results(model.size());
  for (Index i = 0; i < model.size(); ++i) {
    results[i] = scaled[i].unscaled(std::move(templates[i]), std::move(activations[i]), last[i],
                                    {history.row(i), history.row(i + 1)});
  }
  return results;
}

}  // namespace

Factors factorize(Engine& engine, const FactorProblem& problem, const FactorOptions& options) {
  return std::move(factorize(engine, std::span(&problem, 1), options).front());
}

std::vector<Factors> factorize(Engine& engine, std::span<const FactorProblem> problems,
                               const FactorOptions& options) {
  check_options(options);
  check_each_input(std::ssize(problems), "matrix",
                   [&](Index i) { check_problem(problems[i], options); });
  std::map<Kind, std::vector<const FactorProblem*>> alike;
  for (const FactorProblem& problem : problems) {
    alike[{!problem.weights.shape.empty(), options.fix_templates ? given_components(problem) : 0}]
        .push_back(&problem);
  }
  std::vector<Factors> results(problems.size());
  for (const auto& entry : alike) {
    fill_in_batches(
        engine.state(), problems, entry.second, results,
        [&](const FactorProblem& problem) { return footprint(problem, options); },
        [&](auto batch) {
          return factorize_batch(*engine.state().backend, batch, entry.first, options);
        });
  }
  return results;
}

}  // namespace unweave
