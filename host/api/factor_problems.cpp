#include "host/api/factor_problems.hpp"

#include <cmath>

#include "host/analysis/factorization/fit.hpp"
#include "host/core/arithmetic.hpp"
#include "host/core/calls.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

enum Side { kTemplates, kActivations };

/// V is divided by its mean, and each component's two factors by gains whose product is that mean.
struct Scales {
  double mean;
  std::array<std::vector<double>, 2> gains = {};
};

/// Problems that all have weights or all have none, and that fix equally many templates.
class ProblemBatch {
 public:
  ProblemBatch(Backend& backend, std::vector<FactorViews> problems, const FactorOptions& options)
      : backend_(backend), problems_(std::move(problems)), options_(options) {}

  /// `refuse` gets the place of a problem with a bad value, and the name of that array.
  void measure(const std::function<void(Index, const char*)>& refuse) {
    std::vector<DeviceView> views;
    for (const FactorViews& own : problems_) {
      if (own.weights.rows > 0) views.push_back({own.weights});
      views.push_back({own.matrix, own.weights.data});
      for (const Side side : {kTemplates, kActivations}) {
        for (Index k = 0; k < started(own, side); ++k)
          views.push_back({component(own.starts[side], side, k)});
      }
    }
    const std::vector<Moments> all = backend_.moments(views);
    auto next = all.begin();
    const auto take = [&](const char* name) {
      if (next->negatives > 0 || !std::isfinite(next->squares)) refuse(std::ssize(scales_), name);
      return *next++;
    };
    for (const FactorViews& own : problems_) {
      if (own.weights.rows > 0) take("weights");
      const Moments of_matrix = take("matrix");
      std::array<std::vector<double>, 2> norms;
      for (const Side side : {kTemplates, kActivations}) {
        for (Index k = 0; k < started(own, side); ++k) {
          const double squares = take(side == kTemplates ? "templates" : "activations").squares;
          norms[side].push_back(squares > 0 ? std::sqrt(squares) : 1);
        }
      }
      scales_.push_back(
          scales_from(of_matrix.sum > 0 ? of_matrix.sum / of_matrix.count : 1, norms));
    }
  }

  std::vector<Factors> solve() const {
    const Target target = load_target();
    const Model model =
        random_model(backend_, target.magnitudes,
                     {options_.components, options_.lags, options_.shifts}, 1, options_.seed);
    put_starts(model.templates, kTemplates);
    put_starts(model.activations, kActivations);
    const Matrix history = fit(backend_, target, model,
                               {.iterations = options_.iterations,
                                .tolerance = options_.tolerance,
                                .record_costs = options_.record_costs,
                                .extrapolate = options_.extrapolate});
    const std::vector<double> last = costs(backend_, target, model);
    // D(sV‖sΛ) = s^β D(V‖Λ)
    const int beta = options_.divergence == "euclidean" ? 2 : options_.divergence == "kl" ? 1 : 0;
    std::vector<Factors> results(model.size());
    for (Index i = 0; i < model.size(); ++i) {
      const double gain = std::pow(scales_[i].mean, beta);
      results[i].cost = gain * last[i];
      for (Index n = 0; n < history.cols; ++n) results[i].costs.push_back(gain * history(i, n));
    }
    deliver(model.templates, kTemplates, options_.fix_templates);
    deliver(model.activations, kActivations, options_.fix_activations);
    return results;
  }

 private:
  Index depth(Side side) const { return side == kTemplates ? options_.lags : options_.shifts; }
  Index started(const FactorViews& problem, Side side) const {
    return problem.starts[side].rows / depth(side);
  }
  template <class T>
  View<T> component(const View<T>& factor, Side side, Index k) const {
    return factor.some_rows(k * depth(side), depth(side));
  }

  Scales scales_from(double mean, const std::array<std::vector<double>, 2>& norms) const {
    Scales scales{mean};
    for (Index k = 0; k < options_.components; ++k) {
      double gain = 1;
      if (k < std::ssize(norms[kTemplates])) {
        gain = norms[kTemplates][k];
      } else if (!norms[kActivations].empty() && options_.sparsity == 0) {
        gain = mean / norms[kActivations][k];
      }
      scales.gains[kTemplates].push_back(gain);
      scales.gains[kActivations].push_back(mean / gain);
    }
    return scales;
  }

  Target load_target() const {
    std::vector<DeviceView> matrices;
    std::vector<DeviceView> weights;
    std::vector<double> gains;
    for (const FactorViews& own : problems_) {
      matrices.push_back({own.matrix, own.weights.data});
      if (own.weights.rows > 0) weights.push_back({own.weights});
      gains.push_back(1 / scales_[gains.size()].mean);
    }
    Target target{backend_.copy_in(matrices, gains), divergence_named(options_.divergence)};
    if (!weights.empty())
      target.weights = backend_.copy_in(weights, std::vector(weights.size(), 1.0));
    if (options_.fix_templates)
      target.regularization.fixed_templates = started(problems_.front(), kTemplates);
    target.regularization.fixed_activations = options_.fix_activations;
    if (options_.sparsity > 0) {
      target.regularization.sparsity.assign(options_.components,
                                            static_cast<float>(options_.sparsity));
      target.regularization.unit_templates = true;
    }
    return target;
  }

  /// Components of one factor, one by one.
  struct Components {
    Batch of_model;
    std::vector<DeviceView> starts;
    std::vector<View<float>> results;
    std::vector<double> gains;
  };
  Components components_of(const Batch& factor, Side side, bool only_started) const {
    Components all;
    std::vector<Index> items;
    std::vector<IndexRange> rows;
    for (Index i = 0; i < factor.size(); ++i) {
      const FactorViews& own = problems_[i];
      for (Index k = 0; k < (only_started ? started(own, side) : options_.components); ++k) {
        items.push_back(i);
        rows.push_back({k * depth(side), depth(side)});
        if (only_started) all.starts.push_back({component(own.starts[side], side, k)});
        all.results.push_back(component(own.results[side], side, k));
        all.gains.push_back(scales_[i].gains[side][k]);
      }
    }
    all.of_model = factor.select(items).rows(rows);
    return all;
  }

  void put_starts(const Batch& factor, Side side) const {
    Components own = components_of(factor, side, true);
    for (double& gain : own.gains) gain = 1 / gain;
    if (!own.starts.empty())
      copy_to(backend_, own.of_model, backend_.copy_in(own.starts, own.gains));
  }

  void deliver(const Batch& factor, Side side, bool is_fixed) const {
    const Components all = components_of(factor, side, false);
    backend_.copy_out(all.of_model, all.gains, all.results);
    if (!is_fixed) return;
    // What was fixed comes back without the rounding of two scalings.
    const Components fixed = components_of(factor, side, true);
    const std::vector<double> ones(fixed.starts.size(), 1);
    backend_.copy_out(backend_.copy_in(fixed.starts, ones), ones, fixed.results);
  }

  Backend& backend_;
  std::vector<FactorViews> problems_;
  const FactorOptions& options_;
  std::vector<Scales> scales_;
};

}  // namespace

std::vector<Factors> solve_problems(Engine::State& state, const std::vector<FactorViews>& problems,
                                    const FactorOptions& options, bool on_host) {
  const Index count = std::ssize(problems);
  check_each_input(count, "matrix", [&](Index i) {
    if (options.fix_templates && problems[i].starts[kTemplates].rows == 0)
      throw InputError("there are no templates to fix");
    if (options.fix_activations && problems[i].starts[kActivations].rows == 0)
      throw InputError("there are no activations to fix");
  });
  // V, the weights, Λ and their working copies, and a few arrays for each factor.
  const auto footprint = [&](Index i) {
    const View<const float>& v = problems[i].matrix;
    return Index{sizeof(float)} * 8 *
           (v.rows * v.cols +
            (v.rows + v.cols) * options.components * options.lags * options.shifts);
  };
  // Problems share a batch only if they share a kernel and a prior.
  const auto kind = [&](Index i) {
    return std::pair(problems[i].weights.rows > 0,
                     options.fix_templates ? problems[i].starts[kTemplates].rows : 0);
  };
  return map_in_batches(state, count, kind, footprint, [&](const std::vector<Index>& numbers) {
    std::vector<FactorViews> some = picked(problems, numbers);
    Staging staging(state, on_host);
    for (FactorViews& own : some)
      staging.add({&own.matrix, &own.weights, own.starts.data(), &own.starts[1]},
                  {own.results.data(), &own.results[1]});
    staging.upload();
    ProblemBatch batch(*state.backend, some, options);
    batch.measure([&](Index i, const char* name) {
      naming_input(numbers[i], count, "matrix", [&] {
        throw InputError(std::string("the ") + name + " must be finite and not negative");
      });
    });
    std::vector<Factors> results = batch.solve();
    staging.download();
    return results;
  });
}

}  // namespace unweave
