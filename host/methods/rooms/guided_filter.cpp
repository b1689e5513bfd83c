#include "host/methods/rooms/guided_filter.hpp"

#include <cmath>
#include <utility>

#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

/// By bin: each guide's share of the magnitudes, and last that of what they leave unexplained.
Batch priors_from(std::vector<Batch> levels, const Mixtures& blocks, const Batch& spectra) {
  // Channels differ in their levels, so the guides may be a little short and still be complete.
  const float to_explain = levels.size() > 1 ? 0.6F : 1;
  Backend& backend = blocks.backend;
  const Batch rest = scaled(backend, backend.magnitudes(spectra, blocks.channels),
                            to_explain / std::sqrt(static_cast<float>(blocks.channels)));
  for (const Batch& level : levels)
    add_to(backend, rest, level, std::vector<float>(rest.size(), -1), 0);
  levels.push_back(rest);
  const Index classes = std::ssize(levels);
  const Batch shares = interleaved(backend, std::exchange(levels, {}));
  backend.make_masks(shares, classes, {});
  return backend.by_bin(shares, classes);
}

/// Each source through one filter for all frames.
Batch beamformed(Backend& backend, const Whitened& array, const Batch& masks, Index sources,
                 IndexRange channels, double post_filter_db) {
  std::vector<Matrix> tables;
  for (Index clip = 0; clip < array.size(); ++clip) {
    std::vector<Beam> beams(sources);
    for (Index k = 0; k < sources; ++k) beams[k] = {k, {0, array.frames(clip)}, channels.first};
    tables.push_back(table_of(beams));
  }
  const Batch floors = backend.filled(with_rows(masks, sources),
                                      static_cast<float>(std::pow(10, -post_filter_db / 20)));
  return backend.beamform(array, masks, {backend.upload(tables), floors, channels.count});
}

}  // namespace

Images guided_images(std::vector<Batch> levels, const Mixtures& blocks, Index working,
                     const Framing& framing, const GuidedFilter& config) {
  constexpr Index kMostDimensions = 8;
  Backend& backend = blocks.backend;
  const Index classes = std::ssize(levels) + 1;
  Batch spectra = backend.stft(blocks.signals, framing);
  const Batch priors = priors_from(std::move(levels), blocks, spectra);
  const Whitened array =
      whitened(backend, std::move(spectra), blocks.channels,
               std::min({working, classes + config.spare_dimensions, kMostDimensions}));
  const Batch masks = copy_of(backend, priors);
  const Index size = std::min(array.dimensions, classes + config.spare_in_clusters);
  backend.cluster(array, {masks, backend.zeros(with_cols(masks, size * size)), classes, size},
                  {priors}, config.iterations, true);
  const bool is_wiener = !config.is_beamformer;
  const Index count = is_wiener ? classes : classes - 1;
  return {framing, count, [=, &backend](IndexRange channels) {
            const Batch images =
                is_wiener
                    ? backend.filtered_images(array, masks, count, {1e-2F, kVarianceFloor},
                                              channels)
                    : beamformed(backend, array, masks, count, channels, config.post_filter_db);
            return spectra_by_frame(backend, images, count * channels.count, framing);
          }};
}

}  // namespace unweave
