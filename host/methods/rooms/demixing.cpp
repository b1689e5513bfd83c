// The methods that alternate between a demixing matrix for each bin and a model of its outputs:
// AuxIVA (Ono, 2011), ILRMA (Kitamura et al., 2016) and FastMNMF (Sekiguchi et al., 2020).
#include "host/core/arithmetic.hpp"
#include "host/methods/rooms/alignment.hpp"
#include "host/methods/rooms/by_array.hpp"
#include "host/methods/rooms/models.hpp"

namespace unweave {
namespace {

constexpr Index kMostDimensions = 8;

struct DemixingConfig {
  Index iterations = 50;
  Index components = 0;  ///< of each source's NMF, if it has one
  std::uint64_t seed = 0;
};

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
Images auxiva(const Scene& scene, const DemixingConfig& config) {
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
  for (Index left = config.iterations; left > 0; --left) {
    backend.cancellation_point();
    backend.update_demixing(array, model, false);
    model.activations = mean_over_bins(backend, model.powers, outputs);
    // Any variances give the same images, and these keep a silent frame's gains at 1.
    if (left == 1) model.activations = backend.filled(model.activations.shapes(), 1);
  }
  return model_images(backend, scene.framing, array, model);
}

Images with_factors(const Scene& scene, const DemixingConfig& config, const Whitened& array,
                    DiagonalModel model, bool with_loadings) {
  Backend& backend = scene.mixtures.backend;
  add_random_factors(backend, model, config.components, config.seed);
  for (Index left = config.iterations; left > 0; --left) {
    backend.cancellation_point();
    backend.update_demixing(array, model, with_loadings);
    backend.update_variances(model);
  }
  return model_images(backend, scene.framing, array, model);
}

Images ilrma(const Scene& scene, const DemixingConfig& config) {
  const Whitened array = scene.whitened(scene.spectra(scene.framing), outputs_of(scene));
  return with_factors(scene, config, array, determined_model(scene.mixtures.backend, array), false);
}

Images fastmnmf(const Scene& scene, const DemixingConfig& config) {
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
  return with_factors(scene, config, array, model, true);
}

auto resolver_of(Images (*fit)(const Scene&, const DemixingConfig&), DemixingConfig usual,
                 bool needs_a_microphone_each) {
  return [=](Resolver& settings) {
    DemixingConfig config{settings.take(&Settings::iterations, usual.iterations)};
    if (usual.components > 0) {
      config.components = settings.take(&Settings::components, usual.components);
      config.seed = settings.take(&Settings::seed, 0);
    }
    return ByArray(settings, {.name = settings.reader,
                              .fit = [=](const Scene& scene) { return fit(scene, config); },
                              .needs_a_microphone_each = needs_a_microphone_each})
        .planner();
  };
}

}  // namespace

std::vector<Method> demixing_methods() {
  const std::vector<Trial> trials = {{"window=64 iterations=4", Trial::kInRooms}};
  return {{"auxiva",
           "talkers in a room, by independent vector analysis",
           resolver_of(auxiva, {}, true),
           {{"window=64 iterations=4 channels=0,2 dereverb=true", Trial::kInRooms}}},
          {"ilrma", "the same, with an NMF for each source",
           resolver_of(ilrma, {.components = 2}, true), trials},
          {"fastmnmf", "sources in a room, by multichannel NMF with a full-rank model",
           resolver_of(fastmnmf, {.components = 8}, false), trials}};
}

}  // namespace unweave
