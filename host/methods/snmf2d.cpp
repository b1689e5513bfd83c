// Sparse two-dimensional deconvolution, as Lu et al. (2013) use it.
#include "host/methods/relatives.hpp"

namespace unweave {

NmfConfig snmf2d_config(const Settings& settings) {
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

Names snmf2d_settings() {
  return fitting_settings() + Names{"divergence", "sparsity", "lags", "shifts", "preset"};
}

Method snmf2d_method() {
  return by_nmf({.name = "snmf2d",
                 .summary = "templates that also move in pitch, on a log-frequency spectrogram",
                 .settings = snmf2d_settings(),
                 .trials = {{"shifts=3"}, {"lags=2 shifts=2 divergence=euclidean"}}},
                snmf2d_config);
}

}  // namespace unweave
