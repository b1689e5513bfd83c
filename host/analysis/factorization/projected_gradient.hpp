#pragma once

#include <vector>

#include "kernels/backend.hpp"

namespace unweave {

/// Virtanen's iteration: a multiplicative update of W, then H ← max(floor, H − step · ∇). Each
/// item has its own step, halved until its cost falls and then lengthened a little.
class ProjectedGradient {
 public:
  ProjectedGradient(Backend& backend, Target target, Model model);

  void iterate(const std::vector<Index>& items);

 private:
  void choose_first_steps(const std::vector<Index>& items, const Batch& start,
                          const Batch& gradient);

  Backend& backend_;
  Target target_;
  Model model_;
  std::vector<float> steps_;
};

}  // namespace unweave
