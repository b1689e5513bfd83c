#include "host/analysis/factorization/projected_gradient.hpp"

#include <cmath>
#include <numeric>
#include <utility>

#include "host/analysis/factorization/fit.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

constexpr double kFirstRelativeStep = 0.1;
constexpr float kGrowth = 1.2F;
constexpr int kMostHalvings = 20;

}  // namespace

ProjectedGradient::ProjectedGradient(Backend& backend, Target target, Model model)
    : backend_(backend), target_(std::move(target)), model_(std::move(model)) {
  target_.regularization.fixed_activations = true;
}

void ProjectedGradient::choose_first_steps(const std::vector<Index>& items, const Batch& start,
                                           const Batch& gradient) {
  const std::vector<double> sizes = energies(backend_, start);
  const std::vector<double> slopes = energies(backend_, gradient);
  steps_.resize(model_.size());
  for (std::size_t i = 0; i < items.size(); ++i) {
    steps_[items[i]] =
        static_cast<float>(kFirstRelativeStep * std::sqrt(sizes[i] / (slopes[i] + kTiny)));
  }
}

void ProjectedGradient::iterate(const std::vector<Index>& items) {
  const Target target = target_.select(items);
  const Model model = model_.select(items);
  backend_.update_factors(target, model, 1);
  const Batch gradient = backend_.gradient(target, model, Factor::activations);
  const Batch start = copy_of(backend_, model.activations);
  const std::vector<double> before = costs(backend_, target, model);
  if (steps_.empty()) choose_first_steps(items, start, gradient);

  std::vector<Index> pending(items.size());
  std::iota(pending.begin(), pending.end(), 0);
  for (int attempt = 0; attempt < kMostHalvings && !pending.empty(); ++attempt) {
    std::vector<float> gains(pending.size());
    for (std::size_t i = 0; i < pending.size(); ++i) gains[i] = -steps_[items[pending[i]]];
    const Model trial = model.select(pending);
    backend_.add_scaled(start.select(pending), gradient.select(pending), gains, kFactorFloor,
                        trial.activations);
    const std::vector<double> after = costs(backend_, target.select(pending), trial);
    std::vector<Index> failed;
    for (std::size_t i = 0; i < pending.size(); ++i) {
      const bool fell = after[i] < before[pending[i]];
      steps_[items[pending[i]]] *= fell ? kGrowth : 0.5F;
      if (!fell) failed.push_back(pending[i]);
    }
    pending = failed;
  }
  if (!pending.empty()) copy_to(backend_, model.activations.select(pending), start.select(pending));
}

}  // namespace unweave
