// What theory promises of the model and its updates.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/factorization/subspaces.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/checks.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "kernels/reference/regularization.hpp"
#include "tests/kernels/reference_fixture.hpp"

namespace unweave {
namespace {

/// The cost as a function of free factors: unit templates are normalised inside it.
double cost_at(Backend& backend, const Target& target, const Model& model) {
  Model copy =
      random_model(backend, target.magnitudes, {model.components, model.lags, model.shifts}, 1, 0);
  for (const Factor factor : {Factor::templates, Factor::activations})
    backend.add_scaled(model[factor], model[factor], {0}, 0, copy[factor]);
  if (target.regularization.unit_templates) reference::normalize_templates(copy, 0);
  return costs(backend, target, copy)[0];
}

void expect_finite_differences(Backend& backend, const Target& target, const Model& model) {
  constexpr double kStep = 1e-6;
  if (target.regularization.unit_templates) reference::normalize_templates(model, 0);
  for (const Factor factor : {Factor::templates, Factor::activations}) {
    const Batch gradient = backend.gradient(target, model, factor);
    const auto x = reference::at(model[factor], 0);
    reference::for_each_element(x, [&](Index r, Index c) {
      x(r, c) += kStep;
      const double above = cost_at(backend, target, model);
      x(r, c) -= 2 * kStep;
      const double below = cost_at(backend, target, model);
      x(r, c) += kStep;
      ASSERT_NEAR(reference::at(gradient, 0)(r, c), (above - below) / (2 * kStep), 1e-5);
    });
  }
}

TEST_F(Reference, GradientsMatchFiniteDifferences) {
  const Batch v = backend.upload(random_matrices({{7, 6}}, 1, 0.1F));
  const Batch weights = backend.upload(random_matrices({{7, 6}}, 2));
  for (const auto divergence : {Divergence::euclidean, Divergence::kl, Divergence::itakura_saito}) {
    for (const Regularization& regularization :
         {Regularization{}, Regularization{.sparsity = {0.3F, 2}, .unit_templates = true},
          Regularization{.sparseness = 0.5F, .continuity = 0.7F}}) {
      for (const ModelSize size : {ModelSize{2}, ModelSize{2, 3}, ModelSize{2, 3, 2}}) {
        for (const Batch& weighting : {Batch(), weights}) {
          expect_finite_differences(backend, {v, divergence, weighting, regularization},
                                    random_model(backend, v, size, 1, 0));
        }
      }
    }
  }
}

TEST_F(Reference, TheLineSearchNeverLetsTheCostRise) {
  const Batch v = backend.upload(random_matrices({{30, 13}, {9, 13}}, 1));
  const Target target{v,
                      Divergence::euclidean,
                      backend.upload(random_matrices(v.shapes(), 2)),
                      {.sparseness = 0.05F, .continuity = 0.02F}};
  const Matrix history = fit(backend, target, random_model(backend, v, {2, 4}, 1, 0),
                             {.iterations = 60, .projected_gradient = true, .record_costs = true});
  for (Index item = 0; item < 2; ++item) {
    EXPECT_TRUE(std::is_sorted(history.row(item), history.row(item + 1), std::greater()));
    EXPECT_LT(history(item, 59), 0.8 * history(item, 0));
  }
}

double cosine(const Matrix& a, const Matrix& b) {
  const auto dot = [](const Matrix& x, const Matrix& y) {
    return std::inner_product(x.values.begin(), x.values.end(), y.values.begin(), 0.0);
  };
  return dot(a, b) / std::sqrt(dot(a, a) * dot(b, b));
}

/// Mostly zeros, so that the factorisation is unique.
Batch sparse_factor(Backend& backend, Shape shape, float density, std::uint64_t seed) {
  std::vector<Matrix> factor = random_matrices({shape}, seed);
  for (float& value : factor[0].values) value = value < density ? 0.5F + value / density : 0;
  return backend.upload(factor);
}

/// How well the worse of the two components of `found` matches its own of `planted`.
double worst_match(Backend& backend, const Model& planted, const Model& found) {
  const auto part = [&](const Model& model, Index k) {
    Matrix gains(1, 2);
    gains(0, k) = 1;
    return backend.download(backend.reconstruct(model, backend.upload({gains})))[0];
  };
  const auto match = [&](Index k, Index j) { return cosine(part(planted, k), part(found, j)); };
  return std::max(std::min(match(0, 0), match(1, 1)), std::min(match(0, 1), match(1, 0)));
}

TEST(Factorization, PlantedTemplatesWithLagsAndShiftsAreRecovered) {
  Engine engine({.backend = "cpu"});
  Backend& backend = *engine.state().backend;
  for (const ModelSize size : {ModelSize{2, 4, 1}, ModelSize{2, 1, 5}, ModelSize{2, 3, 4}}) {
    const Model planted{sparse_factor(backend, {2 * size.lags, 40}, 0.2F, 1),
                        sparse_factor(backend, {2 * size.shifts, 300}, 0.03F, 2), 2, size.lags,
                        size.shifts};
    // A fit can settle a step off in time or pitch, so the one with the lowest cost is judged.
    constexpr Index kStarts = 32;
    const Batch v = backend.reconstruct(planted, {});
    const Model model = random_model(backend, v, size, kStarts, 0);
    const Target target{v.repeat(kStarts)};
    fit(backend, target, model, {300});
    const std::vector<double> cost = costs(backend, target, model);
    const Index best = std::min_element(cost.begin(), cost.end()) - cost.begin();
    EXPECT_GT(worst_match(backend, planted, model.select({best})), 0.99) << describe(size);
  }
}

TEST_F(Reference, IndependentSubspacesRecoverSparseEnvelopes) {
  const Model planted{sparse_factor(backend, {2, 40}, 0.5F, 1),
                      sparse_factor(backend, {2, 900}, 0.03F, 2), 2};
  const Batch v = backend.reconstruct(planted, {});
  const Model found = independent_components(backend, v, random_model(backend, v, {2}, 1, 0), 50,
                                             Factor::activations);
  EXPECT_GT(worst_match(backend, planted, found), 0.99);
}

TEST(Extrapolation, HalfTheIterationsFitBetterThanHalfThePlainOnes) {
  Engine engine({.backend = "cpu"});
  const auto last_cost = [&](const std::string& text, std::size_t iterations) {
    Settings settings = settings_of("method=nmfd lags=1 restarts=1 " + text);
    settings.record_costs = true;
    const std::vector<float> costs =
        engine.separate(synthetic_mixture(8000, 24000), settings).costs.at(0);
    EXPECT_EQ(costs.size(), iterations);
    return costs.back();
  };
  const float extrapolated = last_cost("extrapolate=true", 50);
  EXPECT_LT(extrapolated, last_cost("iterations=50", 50));
  EXPECT_LT(extrapolated, 1.1 * last_cost("", 100));
}

}  // namespace
}  // namespace unweave
