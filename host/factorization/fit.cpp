#include "host/factorization/fit.hpp"

#include <algorithm>
#include <numeric>

#include "kernels/random.hpp"

namespace unweave {

Model random_model(Backend& backend, const Batch& spectrograms, ModelSize size, Index restarts,
                   std::uint64_t seed) {
  std::vector<Shape> template_shapes;
  std::vector<Shape> activation_shapes;
  std::vector<std::uint64_t> template_seeds;
  std::vector<std::uint64_t> activation_seeds;
  for (const Shape& shape : spectrograms.shapes()) {
    for (Index restart = 0; restart < restarts; ++restart) {
      template_shapes.push_back({size.components * size.lags, shape.cols});
      activation_shapes.push_back({size.components * size.shifts, shape.rows});
      template_seeds.push_back(derive_seed(seed, 2 * restart));
      activation_seeds.push_back(derive_seed(seed, 2 * restart + 1));
    }
  }
  return {backend.random(template_shapes, template_seeds),
          backend.random(activation_shapes, activation_seeds), size.components, size.lags,
          size.shifts};
}

std::vector<double> costs(Backend& backend, const Target& target, const Model& model) {
  return backend.divergence(target, backend.reconstruct(model, {}));
}

void fit(Backend& backend, const Target& target, const Model& model, Schedule schedule) {
  if (schedule.tolerance == 0) {
    backend.update_factors(target, model, schedule.iterations);
    return;
  }
  std::vector<Index> active(model.size());
  std::iota(active.begin(), active.end(), 0);
  std::vector<double> previous = costs(backend, target, model);
  for (Index done = 0; done < schedule.iterations && !active.empty(); done += kCheckInterval) {
    const Target active_target = target.select(active);
    const Model active_model = model.select(active);
    backend.update_factors(active_target, active_model,
                           std::min(kCheckInterval, schedule.iterations - done));
    const std::vector<double> current = costs(backend, active_target, active_model);
    std::vector<Index> improving;
    for (std::size_t i = 0; i < active.size(); ++i) {
      double& before = previous[active[i]];
      if (before - current[i] > schedule.tolerance * before) improving.push_back(active[i]);
      before = current[i];
    }
    active = improving;
  }
}

}  // namespace unweave
