#include <cmath>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/gradient.cuh"

namespace unweave::cuda {
namespace {

/// sums[item · terms + r] = Σ_n other_r[n]
Step row_sum_step(Operation& operation, const Problem& problem, float* sums) {
  const Terms terms = problem.terms();
  const std::vector<Shape> shapes = with_rows(problem.other(), terms.count());
  const Views other = operation.views(problem.other());
  const auto term = [=] __device__(int i, Index row, Index n) {
    const auto r = static_cast<int>(row);
    return delayed(other[i].row(terms.other_row(r)), n - terms.other_delay(r));
  };
  return [rows = Rows(operation, shapes), sums, term] { rows.sum(sums, term); };
}

/// own ← max(kFactorFloor, own · (negative / positive)^γ); the own factor's shape
Step update_step(Operation& operation, const Problem& problem) {
  const Gradient gradient = make_gradient(operation, problem);
  const GradientView view = gradient.view;
  const Views own = operation.views(problem.own());
  const bool root = problem.target.divergence == Divergence::itakura_saito;
  const auto body = [=] __device__(int i, Index row, Index m) {
    const float2 parts = view.parts(i, row, m);
    const float ratio = parts.x / (parts.y + kTiny);
    const float updated = own[i](row, m) * (root ? sqrtf(ratio) : ratio);
    // Unlike fmaxf, a comparison keeps a NaN visible.
    own[i](row, m) = updated < kFactorFloor ? +kFactorFloor : updated;
  };
  return [gradient, elements = Elements(operation, problem.own().shapes()), body] {
    gradient.compute();
    elements.for_each(body);
  };
}

}  // namespace

Gradient make_gradient(Operation& operation, const Problem& problem) {
  const TermGradients by_term = fits_fused_kernel(problem) ? fused_gradients(operation, problem)
                                                           : gemm_gradients(operation, problem);
  GradientView view{problem.terms(), operation.views(by_term.negative),
                    operation.views(by_term.positive)};
  if (!by_term.positive.empty()) return {view, by_term.compute};
  auto* sums = operation.scratch<float>(problem.model.size() * view.terms.count());
  view.row_sums = sums;
  return {view, [compute = by_term.compute, sum_rows = row_sum_step(operation, problem, sums)] {
            compute();
            sum_rows();
          }};
}

void CudaBackend::update_factors(const Target& target, const Model& model, Index iterations) {
  Operation operation(*context_);
  const Step activations = update_step(operation, {target, model, Factor::activations});
  const Step templates = update_step(operation, {target, model, Factor::templates});
  for (Index iteration = 0; iteration < iterations; ++iteration) {
    activations();
    templates();
  }
}

Batch CudaBackend::reconstruct(const Model& model, const Batch& gains) {
  Operation operation(*context_);
  Batch estimates = operation.allocate(model.shapes());
  gemm_reconstruction(operation, model, gains, estimates)();
  return estimates;
}

std::vector<double> CudaBackend::divergence(const Target& target, const Batch& estimates) {
  Operation operation(*context_);
  const Views v = operation.views(target.magnitudes);
  const Views weights = operation.views(target.weights);
  const Views model = operation.views(estimates);
  const Divergence kind = target.divergence;
  // In double precision, because a good fit cancels nearly all of each term.
  const auto bin_cost = [=] __device__(int i, Index t, Index f) {
    const double weight = weights != nullptr ? weights[i](t, f) : 1.0F;
    const double value = double{v[i](t, f)} + kModelFloor;
    const double estimate = double{model[i](t, f)} + kModelFloor;
    const double difference = value - estimate;
    if (kind == Divergence::euclidean) return weight * difference * difference / 2;
    const double log_ratio = log(value / estimate);
    return weight * (kind == Divergence::kl ? value * log_ratio - difference
                                            : difference / estimate - log_ratio);
  };
  const double* costs =
      operation.fetch(sum_items(operation, estimates.shapes(), bin_cost), estimates.size());
  return {costs, costs + estimates.size()};
}

// Σ X Λ_k / Λ is W_k times the negative part of the KL gradient, with X in the place of V.
Batch CudaBackend::attribute(const Batch& quantities, const Model& model) {
  Operation operation(*context_);
  const Gradient gradient =
      make_gradient(operation, {{quantities, Divergence::kl}, model, Factor::templates});
  gradient.compute();

  const GradientView view = gradient.view;
  const Views w = operation.views(model.templates);
  const Rows rows(operation, model.templates.shapes());
  auto* sums = operation.scratch<float>(rows.count());
  rows.sum(sums, [=] __device__(int i, Index row, Index f) {
    return w[i](row, f) * view.parts(i, row, f).x;
  });

  Batch result = operation.allocate(std::vector<Shape>(model.size(), {1, model.components}));
  const Views out = operation.views(result);
  const Index lags = model.lags;
  Elements(operation, result.shapes()).for_each([=] __device__(int i, Index, Index k) {
    const float* of_lag = sums + (i * out[i].cols + k) * lags;
    float sum = 0;
    for (Index lag = 0; lag < lags; ++lag) sum += of_lag[lag];
    out[i](0, k) = sum;
  });
  return result;
}

}  // namespace unweave::cuda
