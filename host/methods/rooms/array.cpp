// The default for rooms. Clustering finds the talkers, and each estimate then guides a better one
// at another window: a long one holds the room's echoes, and a short one follows the speech.
#include <cmath>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/rooms/by_array.hpp"
#include "host/methods/rooms/clusters.hpp"
#include "host/methods/rooms/models.hpp"
#include "host/methods/rooms/steering.hpp"

namespace unweave {
namespace {

/// Beyond one for each class, more components add more to estimate than to hear.
constexpr Index kSpareDimensions = 2;

/// Shorter clips and more talkers need more frames to cluster.
double window_seconds(double seconds, Index talkers) {
  const double wanted =
      0.128 * std::pow(seconds / 8, 0.6) * std::pow(3.0 / static_cast<double>(talkers + 1), 0.8);
  // Few sizes, so that clips of similar lengths stay in one batch.
  return std::ranges::min({0.032, 0.048, 0.064, 0.096, 0.128}, {},
                          [&](double size) { return std::abs(std::log(size / wanted)); });
}

class Stages {
 public:
  explicit Stages(const Scene& scene)
      : scene_(scene),
        backend_(scene.mixtures.backend),
        classes_(scene.talkers + (scene.working >= scene.talkers ? 1 : 0)),
        dimensions_(std::min(scene.working, classes_ + kSpareDimensions)) {}

  Images clustered(bool is_steered, Index iterations, std::uint64_t seed) const {
    Batch spectra = scene_.spectra(scene_.framing);
    Batch start;
    if (is_steered) {
      start =
          steered_masks(backend_, some_channels(spectra, scene_.mixtures.channels, scene_.timed),
                        scene_.bin_hz(scene_.framing), scene_.arrivals, classes_);
    }
    const Whitened array = scene_.whitened(std::move(spectra), dimensions_);
    if (!is_steered) start = random_masks(backend_, array, classes_, seed);
    return clustered_from(std::move(start), is_steered, scene_.framing, array, iterations);
  }

  /// A longer window tells seats apart by their echoes too, but has too few frames to start from.
  Images clustered_again(const Batch& guides, double window_ratio, Index iterations) const {
    const Framing framing = scaled_framing(window_ratio);
    Batch start = masks_of(guides, framing);
    return clustered_from(std::move(start), true, framing,
                          scene_.whitened(scene_.spectra(framing), dimensions_), iterations);
  }

  /// A Wiener filter that changes in every frame.
  Images filtered(const Batch& guides, double window_ratio) const {
    const Framing framing = scaled_framing(window_ratio);
    const Batch masks = masks_of(guides, framing);
    return wiener(framing, scene_.whitened(scene_.spectra(framing), dimensions_), masks);
  }

  /// One demixing matrix for each bin, which the guides' variances keep in order.
  Images demixed(const Batch& guides, double window_ratio) const {
    constexpr Index kUpdates = 4;
    constexpr float kLeak = 0.005F;
    const Framing framing = scaled_framing(window_ratio);
    const Whitened array = scene_.whitened(scene_.spectra(framing), dimensions_);
    DiagonalModel model =
        principal_model(backend_, array, circular_loadings(classes_, dimensions_, kLeak));
    model.variances = magnitudes_by_bin(guides, framing);
    backend_.variances_from(model.variances, classes_, {1e-2F, 3e-3F});
    for (Index update = 0; update < kUpdates; ++update)
      backend_.update_demixing(array, model, false);
    return model_images(backend_, framing, array, model);
  }

  /// Of two sets of guides, each clip's that shares its bins less. A class that has merged two
  /// talkers leaves another to split one, or the noise.
  Batch purer_of(const Batch& some, const Batch& others) const {
    const auto purity = [&](const Batch& guides) {
      return total_squares(backend_, masks_of(guides, scene_.framing));
    };
    std::vector<Batch> candidates;
    for (Index clip = 0; clip < scene_.mixtures.size(); ++clip) {
      const std::vector<Index> own = items_of({clip}, classes_);
      candidates.insert(candidates.end(), {some.select(own), others.select(own)});
    }
    return backend_.highest(concatenated(backend_, candidates),
                            interleaved(backend_, {purity(some), purity(others)}), 2, 1);
  }

  /// The signals at the reference microphone, with the noise last.
  Batch guides_from(const Images& images) const {
    const Batch signals = images.signals(scene_.mixtures, {scene_.reference, 1});
    return backend_.highest(signals, total_squares(backend_, signals), classes_, classes_);
  }

 private:
  Framing scaled_framing(double ratio) const {
    const Index size = fast_size_near(ratio * static_cast<double>(scene_.framing.size()));
    return hann_framing(size,
                        std::max<Index>(size * scene_.framing.hop / scene_.framing.size(), 1));
  }

  Batch magnitudes_by_bin(const Batch& guides, const Framing& framing) const {
    return backend_.by_bin(backend_.magnitudes(backend_.stft(guides, framing), 1), classes_);
  }

  Batch masks_of(const Batch& guides, const Framing& framing) const {
    Batch masks = magnitudes_by_bin(guides, framing);
    backend_.make_masks(masks.dealt(classes_), classes_, {.exponent = 2});
    return masks;
  }

  Images clustered_from(Batch start, bool is_in_order, const Framing& framing,
                        const Whitened& array, Index iterations) const {
    const ClusterPlan plan{classes_, std::min(dimensions_, scene_.talkers + 1), iterations,
                           scene_.bin_hz(framing), is_in_order};
    return wiener(framing, array, find_clusters(backend_, array, std::move(start), plan));
  }

  Images wiener(const Framing& framing, const Whitened& array, const Batch& masks) const {
    return {framing, classes_, [=, &backend = backend_, classes = classes_](IndexRange channels) {
              return spectra_by_frame(
                  backend,
                  backend.filtered_images(array, masks, classes, {1e-2F, kVarianceFloor}, channels),
                  classes * channels.count, framing);
            }};
  }

  const Scene& scene_;
  Backend& backend_;
  Index classes_;
  Index dimensions_;
};

Images in_stages(const Scene& scene, Index iterations, std::uint64_t seed) {
  constexpr double kShort = 0.5;
  constexpr double kBetween = 1.5;
  constexpr double kForClusters = 2;
  const Stages stages(scene);
  const Index half = ceil_div(iterations, 2);
  const auto from_start = [&](bool is_steered) {
    const Batch first = stages.guides_from(stages.clustered(is_steered, half, seed));
    return stages.guides_from(stages.clustered_again(first, kForClusters, half));
  };
  Batch guides = from_start(!scene.arrivals.empty());
  if (scene.doubts_arrivals) guides = stages.purer_of(guides, from_start(false));
  // No matrix can cancel more talkers than there are microphones.
  if (scene.working < scene.talkers) return stages.filtered(guides, kBetween);
  // A larger matrix needs more frames. More talkers have a shorter window already.
  const double longer = scene.talkers <= 2 && scene.working > 3 ? 4 : kLongestWindowRatio;
  guides = stages.guides_from(stages.demixed(guides, longer));
  guides = stages.guides_from(stages.filtered(guides, kShort));
  return stages.demixed(guides, longer);
}

}  // namespace

ByArray take_array(Resolver& settings) {
  const auto fit = [iterations = settings.take(&Settings::iterations, 24),
                    seed = settings.take(&Settings::seed, 0)](const Scene& scene) {
    return in_stages(scene, iterations, seed);
  };
  return {settings,
          {.name = "array",
           .fit = fit,
           .window_seconds = window_seconds,
           .uses_arrivals = true,
           .counts_unasked = true,
           .calibration = "array"}};
}

Batch rough_classes(const Scene& scene) {
  constexpr Index kIterations = 6;
  constexpr double kWindowRatio = 4;
  const Stages stages(scene);
  const Batch guides =
      stages.guides_from(stages.clustered(!scene.arrivals.empty(), kIterations, 0));
  return stages.guides_from(stages.demixed(guides, kWindowRatio));
}

Method array_method() {
  return {"array",
          "talkers in a room, from 2 to 32 microphones",
          [](Resolver& settings) { return take_array(settings).planner(); },
          {{"window=64 iterations=4", Trial::kInRooms},
           {"window=64 iterations=4 sources=3 channels=0,2", Trial::kInRooms}},
          Guide::none,
          true};
}

}  // namespace unweave
