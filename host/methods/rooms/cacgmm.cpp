// Masks from spatial clustering: Ito, Araki and Nakatani, EUSIPCO 2016.
#include "host/methods/rooms/by_array.hpp"
#include "host/methods/rooms/clusters.hpp"

namespace unweave {
namespace {

Images fit(const Scene& scene, Index iterations, std::uint64_t seed) {
  Backend& backend = scene.mixtures.backend;
  const Index channels = scene.mixtures.channels;
  const Index classes = scene.talkers + (scene.working > scene.talkers ? 1 : 0);
  const ClusterPlan plan{classes, std::min(scene.working, scene.talkers + 1), iterations,
                         scene.bin_hz(scene.framing)};
  const Whitened array = scene.whitened(scene.spectra(scene.framing), plan.dimensions);
  const Batch masks = backend.by_frame(
      find_clusters(backend, array, random_masks(backend, array, classes, seed), plan), classes);
  return {scene.framing, classes, [=, &backend](IndexRange range) {
            std::vector<Index> chosen(range.count);
            for (Index i = 0; i < range.count; ++i) chosen[i] = range.first + i;
            Mixtures some = scene.mixtures;
            some.channels = range.count;
            some.signals = some_channels(some.signals, channels, chosen);
            return backend.apply_masks(
                backend.stft(some.signals, scene.framing).select(some.inputs_of_stems(classes)),
                masks.repeat(range.count));
          }};
}

Planner resolve(Resolver& settings) {
  const auto own = [iterations = settings.take(&Settings::iterations, 40),
                    seed = settings.take(&Settings::seed, 0)](const Scene& scene) {
    return fit(scene, iterations, seed);
  };
  return ByArray(settings, {"cacgmm", own}).planner();
}

}  // namespace

Method cacgmm_method() {
  return {"cacgmm",
          "talkers in a room, by masks from spatial clustering",
          resolve,
          {{"window=64 iterations=4 remainder=stem", Trial::kInRooms}}};
}

}  // namespace unweave
