#include <cmath>
#include <deque>

#include "kernels/cpu/backend.hpp"
#include "kernels/cpu/gradient.hpp"
#include "kernels/cpu/team.hpp"
#include "kernels/formulas.hpp"
#include "kernels/priors.hpp"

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

/// The gradient by one factor of one item, and its multiplicative update.
class Update {
 public:
  Update(const Crew& crew, const StripedTarget& target, const Prior& prior, const Model& model,
         const Factors& factors, Factor factor)
      : simd_(crew.simd),
        prior_(prior),
        of_templates_(factor == Factor::templates),
        root_(target.divergence == Divergence::itakura_saito),
        terms_(model, factor),
        own_((of_templates_ ? factors.templates : factors.activations).view()),
        gradient_(crew, target, terms_, of_templates_ ? factors.templates : factors.activations,
                  of_templates_ ? factors.activations : factors.templates),
        negative_(Shape{terms_.own_depth, own_.cols}, 0),
        positive_(Shape{terms_.own_depth, own_.cols}, 0) {}

  void run() {
    const int first = of_templates_ ? static_cast<int>(prior_.fixed_templates) : 0;
    gradient_.compute(first);
    for (int k = first; k < terms_.components; ++k) {
      const Parts parts = gather(k);
      for (Index row = 0; row < parts.own.rows; ++row) {
        simd_.multiply_by_ratio(parts.own.row(row), parts.negative.row(row),
                                parts.positive.row(row), own_.cols, root_);
      }
      if (of_templates_ && prior_.unit_templates) normalize(Team(), parts.own);
    }
  }

  void write_gradient(const View<float>& out) {
    gradient_.compute();
    for (int k = 0; k < terms_.components; ++k) {
      const Parts parts = gather(k);
      Team().for_each(parts.own, [&](Index row, Index m) {
        out(k * parts.own.rows + row, m) = parts.positive(row, m) - parts.negative(row, m);
      });
    }
  }

 private:
  Parts gather(int component) const {
    const int depth = terms_.own_depth;
    const Parts parts{own_.some_rows(Index{component} * depth, depth), negative_.view(),
                      positive_.view()};
    for (int row = 0; row < depth; ++row) {
      gradient_.gather(component * depth + row, parts.negative.row(row), parts.positive.row(row));
    }
    if (of_templates_) {
      if (prior_.unit_templates) add_normalization_terms(Team(), parts);
      return parts;
    }
    if (!prior_.sparsity.empty()) {
      const float sparsity = prior_.sparsity[component];
      Team().for_each(parts.own, [&](Index row, Index t) { parts.positive(row, t) += sparsity; });
    }
    if (prior_.shapes_onsets())
      add_onset_terms(Team(), parts, prior_.sparseness, prior_.continuity);
    return parts;
  }

  const SimdKernels& simd_;
  const Prior& prior_;
  bool of_templates_;
  bool root_;
  Terms terms_;
  View<float> own_;
  Gradient gradient_;
  PaddedRows negative_;  ///< of one component at a time
  PaddedRows positive_;
};

}  // namespace

void CpuBackend::update_factors(const Target& target, const Model& model, Index iterations) {
  const std::vector<Crew> crews = crews_for(simd_, workers_, model);
  std::vector<std::pair<Factor, std::vector<StripedTarget>>> sides;
  for (const Factor factor : target.prior.free_factors(model)) {
    sides.emplace_back(factor, stripe(crews, target, model, factor));
  }
  workers_.for_each(model.size(), [&](Index i) {
    const Factors factors(model, i);
    std::deque<Update> updates;
    for (const auto& [factor, striped] : sides) {
      updates.emplace_back(crews[i], striped[i], target.prior, model, factors, factor);
    }
    for (Index iteration = 0; iteration < iterations; ++iteration) {
      for (Update& update : updates) update.run();
    }
    factors.templates.copy_to(at(model.templates, i));
    factors.activations.copy_to(at(model.activations, i));
  });
}

Batch CpuBackend::gradient(const Target& target, const Model& model, Factor factor) {
  const std::vector<Crew> crews = crews_for(simd_, workers_, model);
  const auto striped = stripe(crews, target, model, factor);
  Batch result = allocate(model[factor].shapes());
  workers_.for_each(model.size(), [&](Index i) {
    const Factors factors(model, i);
    Update(crews[i], striped[i], target.prior, model, factors, factor)
        .write_gradient(at(result, i));
  });
  return result;
}

std::vector<double> CpuBackend::penalties(const Prior& prior, const Model& model) {
  return sum_rows(workers_, model.activations, [&](Index i, Index row) {
    const float sparsity = prior.sparsity.empty() ? 0 : prior.sparsity[row / model.shifts];
    return row_penalty(Team(), at(model.activations, i).some_rows(row, 1), sparsity,
                       prior.sparseness, prior.continuity);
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
