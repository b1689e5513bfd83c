#include "host/api/factor_problem.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/methods/settings.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

bool is_given(const Array& array) {
  return !array.shape.empty();
}

/// An element of weight 0 may hold anything, such as NaN for one that is missing.
bool counts(const Array& weights, std::size_t element) {
  return !is_given(weights) || weights.values[element] > 0;
}

void check_array(const std::string& name, const Array& array, const std::vector<Index>& shape,
                 const char* axes, const Array& weights = {}) {
  if (array.shape != shape)
    throw InputError(fmt::format("the {} must be {} ({}), not {}", name, fmt::join(shape, " × "),
                                 axes, fmt::join(array.shape, " × ")));
  if (std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies()) !=
      static_cast<double>(array.values.size()))
    throw InputError(fmt::format("the {} cannot be {} with {} values", name,
                                 fmt::join(shape, " × "), array.values.size()));
  for (std::size_t i = 0; i < array.values.size(); ++i) {
    const float value = array.values[i];
    if (!(value >= 0 && value < INFINITY) && counts(weights, i))
      throw InputError(
          fmt::format("the {} must be finite and not negative, but one value is {}", name, value));
  }
}

double positive_or_one(double value) {
  return value > 0 ? value : 1;
}

std::span<const float> component_of(const Array& factor, Index k) {
  const Index size = factor.shape[1] * factor.shape[2];
  return std::span(factor.values).subspan(k * size, size);
}

double norm_of(std::span<const float> values) {
  double sum = 0;
  for (const double value : values) sum += value * value;
  return std::sqrt(sum);
}

void scale(std::span<const float> values, double gain, float* out) {
  for (const float value : values) *out++ = static_cast<float>(gain * value);
}

void put_start(const Array& start, const std::vector<double>& gains, Matrix& factor) {
  for (Index k = 0; is_given(start) && k < start.shape[0]; ++k)
    scale(component_of(start, k), 1 / gains[k], factor.row(k * start.shape[1]));
}

Array unscaled_factor(const std::string& name, Matrix factor, const std::vector<double>& gains) {
  const Index components = std::ssize(gains);
  Array array{name, {components, factor.rows / components, factor.cols}, std::move(factor.values)};
  for (Index k = 0; k < components; ++k) {
    const std::span<const float> values = component_of(array, k);
    scale(values, gains[k], &array.values[k * values.size()]);
  }
  return array;
}

}  // namespace

void check_options(const FactorOptions& options) {
  Settings settings;
  settings.components = options.components;
  settings.lags = options.lags;
  settings.shifts = options.shifts;
  settings.divergence = options.divergence;
  if (options.iterations != 0) settings.iterations = options.iterations;
  settings.tolerance = options.tolerance;
  settings.sparsity = options.sparsity;
  settings.seed = options.seed;
  check_ranges(settings);
  if (options.sparsity > 0 && options.fix_activations)
    throw UsageError("sparsity does not apply to fixed activations");
}

Index given_components(const FactorProblem& problem) {
  return is_given(problem.templates) ? problem.templates.shape[0] : 0;
}

void check_problem(const FactorProblem& problem, const FactorOptions& options) {
  const std::vector<Index>& shape = problem.matrix.shape;
  if (shape.size() != 2 || shape[0] < 1 || shape[1] < 1)
    throw InputError("the matrix must have two axes, and not be empty");

  if (is_given(problem.weights)) check_array("weights", problem.weights, shape, "frames × bins");
  check_array("matrix", problem.matrix, shape, "frames × bins", problem.weights);
  if (is_given(problem.templates)) {
    const Index components = std::clamp<Index>(given_components(problem), 1, options.components);
    check_array("templates", problem.templates, {components, options.lags, shape[1]},
                "components × lags × bins");
  } else if (options.fix_templates) {
    throw InputError("there are no templates to fix");
  }
  if (is_given(problem.activations)) {
    check_array("activations", problem.activations, {options.components, options.shifts, shape[0]},
                "components × shifts × frames");
  } else if (options.fix_activations) {
    throw InputError("there are no activations to fix");
  }
}

ScaledProblem::ScaledProblem(const FactorProblem& problem, const FactorOptions& options)
    : problem_(problem), options_(options) {
  const std::vector<float>& values = problem.matrix.values;
  double sum = 0;
  double count = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!counts(problem.weights, i)) continue;
    sum += values[i];
    ++count;
  }
  mean_ = sum > 0 ? sum / count : 1;
  for (Index k = 0; k < options.components; ++k) {
    double gain = 1;
    if (k < given_components(problem)) {
      gain = positive_or_one(norm_of(component_of(problem.templates, k)));
    } else if (is_given(problem.activations) && options.sparsity == 0) {
      gain = mean_ / positive_or_one(norm_of(component_of(problem.activations, k)));
    }
    template_gains_.push_back(gain);
    activation_gains_.push_back(mean_ / gain);
  }
}

Matrix ScaledProblem::matrix() const {
  Matrix matrix(problem_.matrix.shape[0], problem_.matrix.shape[1]);
  scale(problem_.matrix.values, 1 / mean_, matrix.row(0));
  for (std::size_t i = 0; is_given(problem_.weights) && i < matrix.values.size(); ++i) {
    if (!counts(problem_.weights, i)) matrix.values[i] = 0;
  }
  return matrix;
}

Matrix ScaledProblem::weights() const {
  Matrix weights(problem_.matrix.shape[0], problem_.matrix.shape[1]);
  weights.values = problem_.weights.values;
  return weights;
}

void ScaledProblem::put_starts(Matrix& templates, Matrix& activations) const {
  put_start(problem_.templates, template_gains_, templates);
  put_start(problem_.activations, activation_gains_, activations);
}

Factors ScaledProblem::unscaled(Matrix templates, Matrix activations, double cost,
                                std::span<const float> costs) const {
  // D(sV‖sΛ) = s^β D(V‖Λ)
  const int beta = options_.divergence == "euclidean" ? 2 : options_.divergence == "kl" ? 1 : 0;
  const double cost_gain = std::pow(mean_, beta);
  Factors factors{unscaled_factor("templates", std::move(templates), template_gains_),
                  unscaled_factor("activations", std::move(activations), activation_gains_),
                  cost_gain * cost};
  for (const float earlier : costs) factors.costs.push_back(cost_gain * earlier);
  // What was fixed comes back without the rounding of two scalings.
  if (options_.fix_templates)
    std::copy(problem_.templates.values.begin(), problem_.templates.values.end(),
              factors.templates.values.begin());
  if (options_.fix_activations) factors.activations.values = problem_.activations.values;
  return factors;
}

}  // namespace unweave
