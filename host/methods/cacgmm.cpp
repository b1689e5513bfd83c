// Masks from spatial clustering: Ito, Araki and Nakatani, EUSIPCO 2016.
#include "host/analysis/arrays/clusters.hpp"
#include "host/methods/shared/by_array.hpp"

namespace unweave {
namespace {

Images fit(const Scene& scene, const Settings& settings) {
  Backend& backend = scene.mixtures.backend;
  const Index channels = scene.mixtures.channels;
  const Index classes = scene.talkers + (scene.working > scene.talkers ? 1 : 0);
  const ClusterPlan plan{classes, std::min(scene.working, scene.talkers + 1),
                         settings.iterations.value_or(40), scene.bin_hz()};
  const Whitened array = scene.whitened(scene.spectra(scene.framing), plan.dimensions);
  const Batch masks = backend.by_frame(
      find_clusters(backend, array,
                    random_masks(backend, array, classes, settings.seed.value_or(0)), plan),
      classes);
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

}  // namespace

Method cacgmm_method() {
  return ByArray{"cacgmm", fit}.complete(
      {.name = {},
       .summary = "talkers in a room, by masks from spatial clustering",
       .settings = {"seed"},
       .trials = {{"window=64 iterations=4 remainder=stem", Trial::kInRooms}}});
}

}  // namespace unweave
