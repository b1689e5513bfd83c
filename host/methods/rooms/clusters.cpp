#include "host/methods/rooms/clusters.hpp"

#include <utility>

#include "host/core/arithmetic.hpp"
#include "host/methods/rooms/alignment.hpp"
#include "kernels/random.hpp"

namespace unweave {
namespace {

constexpr double kSpeechHz = 8000;

void align(Backend& backend, Clusters& clusters, Index speech_bins, bool from_scratch) {
  Batch orders;
  {
    const Profiles profiles{backend.standardize_rows(clusters.masks), clusters.classes,
                            speech_bins};
    if (from_scratch) orders = orders_from_scratch(backend, profiles);
    orders = refined_orders(backend, profiles, orders);
  }
  clusters.masks = backend.pool_classes(clusters.masks, clusters.classes, orders, 1);
  clusters.precisions = backend.pool_classes(clusters.precisions, clusters.classes, orders, 1);
}

/// Each band's mean masks, and a part of those of all the bands of speech.
Banded shared_priors(Backend& backend, const Clusters& clusters, Index speech_bins) {
  constexpr Index kSpeechBands = 16;
  constexpr float kOfAllBands = 0.4F;
  const Index classes = clusters.classes;
  const Index width = ceil_div(speech_bins, kSpeechBands);
  const Index speech_bands = ceil_div(speech_bins, width);
  const Batch bands = backend.pool_classes(clusters.masks, classes, {}, width);
  const Batch all =
      backend.pool_classes(bands.rows(0, speech_bands * classes), classes, {}, speech_bands);
  const Batch of_classes = bands.dealt(classes);
  add_to(backend, of_classes, all.dealt(classes).broadcast_to(of_classes), kOfAllBands);
  return {bands, width};
}

}  // namespace

Batch random_masks(Backend& backend, const Whitened& array, Index classes, std::uint64_t seed) {
  Batch shared = backend.random(with_rows(array.components, classes),
                                std::vector(array.size(), derive_seed(seed, 0)));
  for (int squaring = 0; squaring < 2; ++squaring) shared = backend.hadamard(shared, shared);
  backend.make_masks(shared.dealt(classes), classes, {});
  Batch masks = backend.zeros(array.by_bin_shapes(classes));
  const Batch of_classes = masks.dealt(classes);
  copy_to(backend, of_classes, shared.dealt(classes).broadcast_to(of_classes));
  return masks;
}

Batch find_clusters(Backend& backend, const Whitened& array, Batch start, ClusterPlan plan) {
  constexpr Index kAlignEvery = 5;
  const Index speech_bins =
      std::min(array.bins(0), static_cast<Index>(kSpeechHz / plan.bin_hz) + 1);
  const Batch precisions = backend.zeros(with_cols(start, plan.dimensions * plan.dimensions));
  Clusters clusters{std::move(start), precisions, plan.classes, plan.dimensions};
  const Index apart = plan.iterations / 2;
  backend.cluster(array, clusters, {}, apart, true);
  for (Index step = 0; step < plan.iterations - apart; ++step) {
    backend.cancellation_point();
    if (step % kAlignEvery == 0)
      align(backend, clusters, speech_bins, step == 0 && !plan.starts_in_order);
    backend.cluster(array, clusters, shared_priors(backend, clusters, speech_bins), 1, false);
  }
  return clusters.masks;
}

}  // namespace unweave
