// A caller's matrix and starts, checked and brought to the scale that the kernels' floors assume.
#pragma once

#include "kernels/batch.hpp"
#include "unweave/factorize.hpp"

namespace unweave {

/// Throws UsageError.
void check_options(const FactorOptions& options);
/// Throws InputError.
void check_problem(const FactorProblem& problem, const FactorOptions& options);

/// How many components have a start for their templates.
Index given_components(const FactorProblem& problem);

/// V is divided by its mean, and each component's two factors by gains whose product is that mean.
class ScaledProblem {
 public:
  ScaledProblem(const FactorProblem& problem, const FactorOptions& options);

  Matrix matrix() const;
  Matrix weights() const;
  /// Writes the starts that are given over random ones.
  void put_starts(Matrix& templates, Matrix& activations) const;
  /// Back in the caller's units.
  Factors unscaled(Matrix templates, Matrix activations, double cost,
                   std::span<const float> costs) const;

 private:
  const FactorProblem& problem_;
  const FactorOptions& options_;
  double mean_;
  std::vector<double> template_gains_;
  std::vector<double> activation_gains_;
};

}  // namespace unweave
