// The two ways into `solve_problems`: from arrays on the host, and from tensors.

#include <numeric>

#include "host/api/arguments.hpp"
#include "host/api/factor_problems.hpp"
#include "host/methods/settings.hpp"

namespace unweave {
namespace {

template <class Given>
bool is_given(const Given& array) {
  return !array.shape.empty();
}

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

void check_problem(const FactorProblem& problem, const FactorOptions& options) {
  check_matrix(problem.matrix);
  const std::vector<Index>& shape = problem.matrix.shape;
  if (is_given(problem.weights)) check_array("weights", problem.weights, shape, "frames × bins");
  check_array("matrix", problem.matrix, shape, "frames × bins", problem.weights);
  if (is_given(problem.templates)) {
    const Index components = std::clamp<Index>(problem.templates.shape[0], 1, options.components);
    check_array("templates", problem.templates, {components, options.lags, shape[1]},
                "components × lags × bins");
  }
  if (is_given(problem.activations)) {
    check_array("activations", problem.activations, {options.components, options.shifts, shape[0]},
                "components × shifts × frames");
  }
}

void check_shapes(const FactorTensors& problems, const TensorSpan<float>& templates,
                  const TensorSpan<float>& activations, const FactorOptions& options) {
  constexpr const char* kOfMatrices = "problems × frames × bins";
  constexpr const char* kOfTemplates = "problems × components × lags × bins";
  constexpr const char* kOfActivations = "problems × components × shifts × frames";
  check_axes("matrices", problems.matrices, 3, kOfMatrices);
  const std::vector<Index>& shape = problems.matrices.shape;
  check_tensor("templates", templates, {shape[0], options.components, options.lags, shape[2]},
               kOfTemplates);
  check_tensor("activations", activations, {shape[0], options.components, options.shifts, shape[1]},
               kOfActivations);
  if (is_given(problems.weights)) check_tensor("weights", problems.weights, shape, kOfMatrices);
  if (is_given(problems.templates)) {
    check_axes("templates", problems.templates, 4, kOfTemplates);
    std::vector<Index> wanted = templates.shape;
    wanted[1] = std::min(wanted[1], problems.templates.shape[1]);
    check_tensor("templates", problems.templates, wanted, kOfTemplates);
  }
  if (is_given(problems.activations))
    check_tensor("activations", problems.activations, activations.shape, kOfActivations);
}

/// With its last axis as the columns, and as the rows all the others from `first_axis` on.
template <class T>
View<T> rows_of(T* data, const std::vector<Index>& shape, Index first_axis = 0, Index i = 0) {
  if (shape.empty()) return {};
  return matrix_at(
      data, i,
      {std::accumulate(shape.begin() + first_axis, shape.end() - 1, Index{1}, std::multiplies()),
       shape.back()});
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
  const auto view = [](auto& array) { return rows_of(array.values.data(), array.shape); };
  const auto room_for = [&](const char* name, Index depth, Index cols) {
    return Array{name,
                 {options.components, depth, cols},
                 std::vector<float>(options.components * depth * cols)};
  };
  std::vector<std::array<Array, 2>> factors(problems.size());
  std::vector<FactorViews> views;
  for (const auto& [matrix, weights, templates, activations] : problems) {
    auto& [w, h] =
        factors[views.size()] = {room_for("templates", options.lags, matrix.shape[1]),
                                 room_for("activations", options.shifts, matrix.shape[0])};
    views.push_back(
        {view(matrix), view(weights), {view(templates), view(activations)}, {view(w), view(h)}});
  }
  std::vector<Factors> results = solve_problems(engine.state(), views, options, true);
  for (std::size_t i = 0; i < results.size(); ++i) {
    results[i].templates = std::move(factors[i][0]);
    results[i].activations = std::move(factors[i][1]);
  }
  return results;
}

std::vector<Factors> factorize_into(Engine& engine, const FactorTensors& problems,
                                    const TensorSpan<float>& templates,
                                    const TensorSpan<float>& activations,
                                    const FactorOptions& options, StreamHandle stream) {
  check_options(options);
  check_shapes(problems, templates, activations, options);
  std::vector<FactorViews> views(problems.matrices.shape[0]);
  for (Index i = 0; i < std::ssize(views); ++i) {
    const auto view = [i](const auto& tensor) { return rows_of(tensor.data, tensor.shape, 1, i); };
    views[i] = {view(problems.matrices),
                view(problems.weights),
                {view(problems.templates), view(problems.activations)},
                {view(templates), view(activations)}};
  }
  std::vector<Factors> results;
  on_stream(engine, stream,
            {problems.matrices.data, problems.weights.data, problems.templates.data,
             problems.activations.data, templates.data, activations.data},
            [&] { results = solve_problems(engine.state(), views, options, false); });
  return results;
}

}  // namespace unweave
