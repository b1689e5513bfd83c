// Sparse two-dimensional deconvolution, as Lu et al. (2013) use it.
#include "host/methods/nmf_steps.hpp"

namespace unweave {

NmfConfig snmf2d_recipe(const Settings& settings) {
  if (!wants_paper(settings)) {
    return {.log_frequency = true, .size = {12, 1, 8}, .restarts = 4, .sparsity = 0.1};
  }
  // The paper's λ of 6 for least squares belongs to a spectrogram whose mean is about 14.
  return {.framing = {0.064, 2},
          .log_frequency = true,
          .size = {1, 7, 32},
          .components_per_source = 1,
          .divergence = Divergence::euclidean,
          .sparsity = settings.divergence == "kl" ? 20 : 0.4,
          .mask = {.binary = true}};
}

std::vector<Estimate> separate_snmf2d(const Mixtures& mixtures, const Settings& settings) {
  return separate_by_recipe(mixtures, settings, snmf2d_recipe(settings));
}

}  // namespace unweave
