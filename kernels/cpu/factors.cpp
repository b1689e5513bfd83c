#include <cmath>

#include "kernels/cpu/backend.hpp"
#include "kernels/cpu/gradient.hpp"

namespace unweave::cpu {
namespace {

/// Small items run one per core. Large ones, or too few to go round, are split.
Crew crew_for(const SimdKernels& simd, const Workers& workers, const Model& model, Index item) {
  constexpr Index kLargeProducts = 20'000'000;
  const Shape shape = model.shape(item);
  const Index products = shape.rows * shape.cols * Terms(model, Factor::templates).count();
  const Index threads = workers.threads();
  const bool fills_the_threads = model.size() % threads == 0 || model.size() >= 4 * threads;
  return {simd, workers, threads > 1 && (products > kLargeProducts || !fills_the_threads)};
}

/// Working copies of one item's factors.
struct Factors {
  PaddedRows templates;
  PaddedRows activations;

  Factors(const Model& model, Index item)
      : templates(at(model.templates, item), model.shifts - 1),
        activations(at(model.activations, item), model.lags - 1) {}
};

/// One striped copy for each distinct matrix of the batch: restarts share theirs.
std::vector<StripedMatrix> stripe(const std::vector<Crew>& crews, const Batch& batch, Factor own) {
  std::vector<StripedMatrix> striped(crews.size());
  crews.front().workers.for_each(batch.size(), [&](Index i) {
    if (!batch.repeats_previous(i)) striped[i] = StripedMatrix(crews[i], at(batch, i), own);
  });
  for (Index i = 0; i < batch.size(); ++i) {
    if (batch.repeats_previous(i)) striped[i] = striped[i - 1];
  }
  return striped;
}

std::vector<StripedTarget> stripe(const std::vector<Crew>& crews, const Target& target,
                                  const Model& model, Factor own) {
  const auto magnitudes = stripe(crews, target.magnitudes, own);
  const auto weights = stripe(crews, target.weights, own);
  std::vector<StripedTarget> striped;
  for (Index i = 0; i < model.size(); ++i) {
    striped.push_back({magnitudes[i], weights[i], target.divergence, positive_part(target, model)});
  }
  return striped;
}

std::vector<Crew> crews_for(const SimdKernels& simd, const Workers& workers, const Model& model) {
  std::vector<Crew> crews;
  for (Index i = 0; i < model.size(); ++i) crews.push_back(crew_for(simd, workers, model, i));
  return crews;
}

/// The multiplicative update of one factor of one item.
class Update {
 public:
  Update(const Crew& crew, const StripedTarget& target, const Terms& terms, const PaddedRows& own,
         const PaddedRows& other)
      : simd_(crew.simd),
        gradient_(crew, target, terms, own, other),
        own_(own.view()),
        parts_(Shape{2, own_.cols}, 0),
        root_(target.divergence == Divergence::itakura_saito) {}

  void run() {
    gradient_.compute();
    float* negative = parts_.view().row(0);
    float* positive = parts_.view().row(1);
    for (int row = 0; row < own_.rows; ++row) {
      gradient_.gather(row, negative, positive);
      simd_.multiply_by_ratio(own_.row(row), negative, positive, own_.cols, root_);
    }
  }

 private:
  const SimdKernels& simd_;
  Gradient gradient_;
  View<float> own_;
  PaddedRows parts_;
  bool root_;
};

/// In double precision, because a good fit cancels nearly all of each term.
double bin_cost(Divergence divergence, double value, double estimate) {
  if (divergence == Divergence::euclidean) return 0.5 * (value - estimate) * (value - estimate);
  const double ratio = (value + kModelFloor) / (estimate + kModelFloor);
  return divergence == Divergence::kl ? (value + kModelFloor) * std::log(ratio) + estimate - value
                                      : ratio - 1 - std::log(ratio);
}

}  // namespace

void CpuBackend::update_factors(const Target& target, const Model& model, Index iterations) {
  const std::vector<Crew> crews = crews_for(simd_, workers_, model);
  const auto along_frames = stripe(crews, target, model, Factor::activations);
  const auto along_bins = stripe(crews, target, model, Factor::templates);
  workers_.for_each(model.size(), [&](Index i) {
    const Factors factors(model, i);
    Update activations(crews[i], along_frames[i], Terms(model, Factor::activations),
                       factors.activations, factors.templates);
    Update templates(crews[i], along_bins[i], Terms(model, Factor::templates), factors.templates,
                     factors.activations);
    for (Index iteration = 0; iteration < iterations; ++iteration) {
      activations.run();
      templates.run();
    }
    factors.templates.copy_to(at(model.templates, i));
    factors.activations.copy_to(at(model.activations, i));
  });
}

Batch CpuBackend::reconstruct(const Model& model, const Batch& gains) {
  Batch estimates = allocate(model.shapes());
  workers_.for_each(model.size(), [&](Index i) {
    const Factors factors(model, i);
    const View<float>& h = factors.activations.view();
    for (Index row = 0; row < h.rows && !gains.empty(); ++row) {
      const float gain = at(gains, i)(0, row / model.shifts);
      for (Index t = 0; t < h.cols; ++t) h(row, t) *= gain;
    }
    const Crew crew = crew_for(simd_, workers_, model, i);
    const TermRows rows(crew, Terms(model, Factor::templates), factors.templates,
                        factors.activations);
    crew.for_each(rows.strips(), [&](Index s) { simd_.product(rows.strip(s), at(estimates, i)); });
  });
  return estimates;
}

std::vector<double> CpuBackend::divergence(const Target& target, const Batch& estimates) {
  return sum_rows(workers_, estimates, [&](Index i, Index t) {
    const float* values = at(target.magnitudes, i).row(t);
    const float* estimate = at(estimates, i).row(t);
    const float* weights = target.weights.empty() ? nullptr : at(target.weights, i).row(t);
    double sum = 0;
    for (Index f = 0; f < estimates.shape(i).cols; ++f) {
      const double cost = bin_cost(target.divergence, values[f], estimate[f]);
      sum += weights == nullptr ? cost : weights[f] * cost;
    }
    return sum;
  });
}

// Σ X Λ_k / Λ is W_k times the negative part of the KL gradient, with X in the place of V.
Batch CpuBackend::attribute(const Batch& quantities, const Model& model) {
  const std::vector<Crew> crews = crews_for(simd_, workers_, model);
  const auto targets = stripe(crews, Target{quantities, Divergence::kl}, model, Factor::templates);
  Batch result = allocate(std::vector<Shape>(model.size(), {1, model.components}));
  workers_.for_each(model.size(), [&](Index i) {
    const Factors factors(model, i);
    Gradient gradient(crews[i], targets[i], Terms(model, Factor::templates), factors.templates,
                      factors.activations);
    gradient.compute();
    for (int k = 0; k < model.components; ++k) {
      at(result, i)(0, k) = static_cast<float>(gradient.attributed(k));
    }
  });
  return result;
}

}  // namespace unweave::cpu
