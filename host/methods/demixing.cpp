// The methods that alternate between a demixing matrix for each bin and a model of its outputs:
// AuxIVA (Ono, 2011), ILRMA (Kitamura et al., 2016) and FastMNMF (Sekiguchi et al., 2020).
#include "host/analysis/arrays/alignment.hpp"
#include "host/analysis/arrays/models.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/shared/by_array.hpp"

namespace unweave {
namespace {

constexpr Index kIterations = 50;
constexpr Index kMostDimensions = 8;

/// A source for each output, which is its own class.
DiagonalModel determined_model(Backend& backend, const Whitened& array) {
  DiagonalModel model =
      principal_model(backend, array, circular_loadings(array.dimensions, array.dimensions, 0));
  start_at_microphones(backend, array, model);
  return model;
}

/// Spare outputs take the noise and the echoes.
Index outputs_of(const Scene& scene) {
  return std::max(std::min(scene.working, kMostDimensions), scene.talkers);
}

// A source's variance is the same in all bins: its mean power in that frame.
Images auxiva(const Scene& scene, const Settings& settings) {
  Backend& backend = scene.mixtures.backend;
  const Index outputs = outputs_of(scene);
  const Batch spectra = scene.spectra(scene.framing);
  const Whitened array = scene.whitened(spectra, outputs);
  DiagonalModel model = determined_model(backend, array);
  model.templates = backend.filled(with_cols(model.demixing, outputs), 1);
  {
    const Batch first =
        outputs == array.channels ? backend.by_bin(spectra, outputs) : array.components;
    const Batch parts = mean_over_bins(backend, backend.hadamard(first, first), 2 * outputs);
    model.activations = backend.pool_classes(parts, outputs, {}, 2);
  }
  for (Index left = settings.iterations.value_or(kIterations); left > 0; --left) {
    backend.cancellation_point();
    backend.update_demixing(array, model, false);
    model.activations = mean_over_bins(backend, model.powers, outputs);
    // Any variances give the same images, and these keep a silent frame's gains at 1.
    if (left == 1) model.activations = backend.filled(model.activations.shapes(), 1);
  }
  return model_images(backend, scene.framing, array, model);
}

Images with_factors(const Scene& scene, const Settings& settings, const Whitened& array,
                    DiagonalModel model, Index components, bool with_loadings) {
  Backend& backend = scene.mixtures.backend;
  add_random_factors(backend, model, settings.components.value_or(components),
                     settings.seed.value_or(0));
  for (Index left = settings.iterations.value_or(kIterations); left > 0; --left) {
    backend.cancellation_point();
    backend.update_demixing(array, model, with_loadings);
    backend.update_variances(model);
  }
  return model_images(backend, scene.framing, array, model);
}

Images ilrma(const Scene& scene, const Settings& settings) {
  const Whitened array = scene.whitened(scene.spectra(scene.framing), outputs_of(scene));
  return with_factors(scene, settings, array, determined_model(scene.mixtures.backend, array), 2,
                      false);
}

Images fastmnmf(const Scene& scene, const Settings& settings) {
  constexpr float kLeak = 0.01F;
  Backend& backend = scene.mixtures.backend;
  const Index dimensions = std::min(scene.working, std::max(kMostDimensions, scene.talkers));
  const Whitened array = scene.whitened(scene.spectra(scene.framing), dimensions);
  // The weaker components start as one more source, the noise.
  Matrix loadings =
      circular_loadings(scene.talkers + (dimensions > scene.talkers ? 1 : 0), dimensions, kLeak);
  for (Index k = 0; k < loadings.rows; ++k) {
    for (Index m = loadings.rows; m < dimensions; ++m)
      loadings(k, m) = k == scene.talkers ? 1 : kLeak;
  }
  DiagonalModel model = principal_model(backend, array, loadings);
  if (dimensions <= scene.talkers) start_at_microphones(backend, array, model);
  return with_factors(scene, settings, array, model, 8, true);
}

std::vector<Trial> trials() {
  return {{"window=64 iterations=4", Trial::kInRooms}};
}

}  // namespace

Method auxiva_method() {
  return ByArray{.name = "auxiva", .fit = auxiva, .needs_a_microphone_each = true}.complete(
      {.name = {},
       .summary = "talkers in a room, by independent vector analysis",
       .settings = {},
       .trials = {{"window=64 iterations=4 channels=0,2 dereverb=true", Trial::kInRooms}}});
}

Method ilrma_method() {
  return ByArray{.name = "ilrma", .fit = ilrma, .needs_a_microphone_each = true}.complete(
      {.name = {},
       .summary = "the same, with an NMF for each source",
       .settings = {"components", "seed"},
       .trials = trials()});
}

Method fastmnmf_method() {
  return ByArray{"fastmnmf", fastmnmf}.complete(
      {.name = {},
       .summary = "sources in a room, by multichannel NMF with a full-rank model",
       .settings = {"components", "seed"},
       .trials = trials()});
}

}  // namespace unweave
