#include "unweave/nmf.hpp"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/factorization/solvers.hpp"
#include "host/api/arguments.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

void check_options(const NmfOptions& options) {
  // Beyond these, the powers of a model leave the range of a float.
  constexpr double kLeastBeta = -2;
  constexpr double kMostBeta = 6;
  index_of_choice({"cd", "mu"}, options.solver, "the solver");
  if (!(options.beta >= kLeastBeta && options.beta <= kMostBeta))
    throw UsageError(
        fmt::format("beta must be from {} to {}, not {}", kLeastBeta, kMostBeta, options.beta));
  if (options.solver == "cd" && options.beta != 2)
    throw UsageError(
        fmt::format("the solver cd needs a beta of 2, not {}; mu does not", options.beta));
  if (options.iterations < 1) throw UsageError("there must be at least one iteration");
  for (const double value :
       {options.tolerance, options.on_activations.l1, options.on_activations.l2,
        options.on_templates.l1, options.on_templates.l2}) {
    if (!(value >= 0 && value < INFINITY))
      throw UsageError("the tolerance and the penalties must be finite and not negative");
  }
}

void check_arrays(const Array& matrix, const NmfFactors& start, double beta) {
  check_matrix(matrix);
  const Index components =
      std::max<Index>(start.templates.shape.empty() ? 1 : start.templates.shape[0], 1);
  check_array("matrix", matrix, matrix.shape, "rows × columns");
  check_array("templates", start.templates, {components, matrix.shape[1]}, "components × columns");
  check_array("activations", start.activations, {components, matrix.shape[0]}, "components × rows");
  if (beta <= 0 && std::ranges::find(matrix.values, 0.0F) != matrix.values.end())
    throw InputError(
        "the matrix contains zeros, where a beta of 0 or less has no finite cost; add a small "
        "value");
}

std::vector<Matrix> scaled(Array array, double gain) {
  std::vector<Matrix> one(1);
  one[0].rows = array.shape[0];
  one[0].cols = array.shape[1];
  one[0].values = std::move(array.values);
  for (float& value : one[0].values) value = static_cast<float>(gain * value);
  return one;
}

/// What lies at the floor of the multiplicative updates stands for 0, unless its component is so
/// large in the `other` factor that their product counts.
Array unscaled(const std::string& name, Matrix factor, const Matrix& other, double gain) {
  constexpr float kNegligible = 1e-7F;  // beside a mean of 1
  for (Index k = 0; k < factor.rows; ++k) {
    const float peak = *std::max_element(other.row(k), other.row(k) + other.cols);
    for (float& value : std::span(factor.row(k), factor.cols)) {
      if (!std::isfinite(gain * value))
        throw InputError("the fit broke down: its " + name + " are not finite");
      const bool is_zero = value <= 2 * kFactorFloor && value * peak < kNegligible;
      value = is_zero ? 0 : static_cast<float>(gain * value);
    }
  }
  return {name, {factor.rows, factor.cols}, std::move(factor.values)};
}

/// A power of two near the root of the mean. Dividing by it rounds nothing, so the scale of other
/// rows changes no row's result.
double root_of_scale(const std::vector<float>& values) {
  const double mean = std::reduce(values.begin(), values.end(), 0.0, std::plus<double>()) /
                      static_cast<double>(values.size());
  return mean > 0 ? std::exp2(std::round(std::log2(mean) / 2)) : 1;
}

/// For V divided by `scale`, and each factor by the root of that.
ElasticNet scaled(Penalty penalty, double scale, double beta) {
  constexpr double kMost = 1e30;
  return {static_cast<float>(std::min(penalty.l1 * std::pow(scale, 0.5 - beta), kMost)),
          static_cast<float>(std::min(penalty.l2 * std::pow(scale, 1 - beta), kMost))};
}

double error_of(const BetaUpdates& updates) {
  return std::sqrt(2 * std::max(updates.divergence(), 0.0));
}

void descend(Backend& backend, CoordinateDescent descent, const NmfOptions& options, NmfFit& fit) {
  for (double first = 0; fit.iterations < options.iterations;) {
    backend.cancellation_point();
    const double violation = descent.iterate();
    if (++fit.iterations == 1) first = violation;
    if (first == 0 || fit.progress.emplace_back(violation / first) <= options.tolerance) return;
  }
}

void multiply(Backend& backend, const BetaUpdates& updates, const NmfOptions& options,
              NmfFit& fit) {
  const bool may_stop = options.tolerance > 0;
  const Index stride = may_stop ? kCheckInterval : 10 * kCheckInterval;
  const double first = may_stop ? error_of(updates) : 0;
  for (double last = first; fit.iterations < options.iterations;) {
    backend.cancellation_point();
    const Index count = std::min(stride, options.iterations - fit.iterations);
    updates.iterate(count);
    fit.iterations += count;
    if (!may_stop || count < stride) continue;
    const double error = error_of(updates);
    if (first == 0 || fit.progress.emplace_back((last - error) / first) < options.tolerance) return;
    last = error;
  }
}

}  // namespace

NmfFit fit_nmf(Engine& engine, Array matrix, NmfFactors start, const NmfOptions& options) try {
  check_options(options);
  check_arrays(matrix, start, options.beta);
  Backend& backend = *engine.state().backend;
  const double root = root_of_scale(matrix.values);
  const double scale = root * root;
  const Index components = start.templates.shape[0];
  const Model model{backend.upload(scaled(std::move(start.templates), 1 / root)),
                    backend.upload(scaled(std::move(start.activations), 1 / root)), components};
  const Target target{
      .magnitudes = backend.upload(scaled(std::move(matrix), 1 / scale)),
      .regularization = {.fixed_templates = options.fix_templates ? components : 0,
                         .net_on_activations = scaled(options.on_activations, scale, options.beta),
                         .net_on_templates = scaled(options.on_templates, scale, options.beta)}};

  NmfFit fit;
  const BetaUpdates updates(backend, target, model, options.beta);
  if (options.solver == "cd") {
    const Batch by_column = options.fix_templates ? Batch() : backend.by_bin(target.magnitudes, 1);
    descend(backend, {backend, target, by_column, model, options.shuffle}, options, fit);
  } else {
    multiply(backend, updates, options, fit);
  }
  fit.error = error_of(updates) * std::pow(root, options.beta);
  const Matrix activations = std::move(backend.download(model.activations)[0]);
  const Matrix templates = std::move(backend.download(model.templates)[0]);
  fit.factors = {unscaled("activations", activations, templates, root),
                 unscaled("templates", templates, activations, root)};
  return fit;
} catch (const std::bad_alloc&) {
  throw OutOfMemory("out of memory");
}

}  // namespace unweave
