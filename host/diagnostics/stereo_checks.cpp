#include <fmt/format.h>

#include <cmath>

#include "host/analysis/transforms/cosine_packets.hpp"
#include "host/diagnostics/check_list.hpp"
#include "host/methods/stereo/mixing_directions.hpp"

namespace unweave::checks {
namespace {

/// Two channels for each ragged shape, with a silent frame and a silent clip.
Batch stereo_spectra(Backend& backend) {
  const Batch masks = spectrograms(backend, 1, 2);
  return backend.apply_masks(spectra_for(backend, masks), masks);
}

/// Three for each clip, one of them in anti-phase.
std::vector<Direction> directions() {
  std::vector<Direction> all;
  for (int clip = 0; clip < std::ssize(ragged_shapes()); ++clip) {
    for (const double angle : {-20.0 + clip, 33.0, 81.0 - 3 * clip})
      all.push_back(direction_at(angle));
  }
  return all;
}

/// Two sparse sources at 20° and 65° in every frequency, so that ICA has one clear answer.
Batch sparse_mixtures(Backend& backend) {
  std::vector<Matrix> x = random_matrices({{150, 70}, {150, 70}, {90, 2}, {90, 2}}, 1, -1);
  for (std::size_t left = 0; left < x.size(); left += 2) {
    for (std::size_t i = 0; i < x[left].values.size(); ++i) {
      const double first = std::pow(x[left].values[i], 7);
      const double second = 2 * std::pow(x[left + 1].values[i], 7);
      x[left].values[i] = static_cast<float>(0.94 * first + 0.42 * second);
      x[left + 1].values[i] = static_cast<float>(0.34 * first + 0.91 * second);
    }
  }
  return backend.upload(x);
}

void add_cosine_and_band_checks(CheckList& list) {
  for (const CosineBlocks& blocks : {cosine_blocks(16, 16, 16), cosine_blocks(180, 18, 360)}) {
    list.add(fmt::format("local cosines and back, block {}", blocks.size), kOnePass,
             [=](Backend& b) {
               const Batch signals = random_batch(b, {{1, 2100}, {1, 1}, {1, 17}, {1, 720}}, 1, -1);
               const Batch coefficients = b.local_cosines(signals, blocks);
               const Batch masks = random_batch(b, with_cols(coefficients, blocks.size), 2);
               return download_all(
                   b, {coefficients, b.inverse_local_cosines(b.apply_masks(coefficients, masks),
                                                             blocks, signals.shapes())});
             });
  }
  list.add("bands and back", kOnePass, [](Backend& b) {
    BinMap bands;
    for (const IndexRange band : {IndexRange{0, 3}, {0, 9}, {4, 16}, {24, 1}, {24, 9}})
      bands.add_output(band.first, random_matrices({{1, band.count}}, band.first)[0].values);
    const Batch spectra = random_batch(b, {{70, 66}, {1, 66}}, 1, -1);
    const Batch split = b.split_bands(spectra, bands, 16);
    b.join_bands(b.hadamard(split, split), bands, spectra);
    return download_all(b, {split, spectra});
  });
}

}  // namespace

void add_stereo_checks(CheckList& list) {
  add_cosine_and_band_checks(list);
  list.add_batch("histograms", kOnePass, [](Backend& b) {
    return b.histograms(spectrograms(b, 1), spectrograms(b, 2), {0.25F, 0.5F, 19});
  });
  list.add("bearings", kIterated, [](Backend& b) {
    const Batch x = stereo_spectra(b);
    return download_all(
        b, {b.panning_features(x, Evidence::neighbourhood), b.panning_features(x, Evidence::bin),
            b.panning_features(x, Evidence::magnitudes).every(kPanningFeatures, kAngle)});
  });
  list.add("direction votes", kOnePass, [](Backend& b) {
    const Batch panning_features = spectrograms(b, 1, kPanningFeatures);
    const Batch votes = b.direction_votes(panning_features);
    return download_all(b, {votes, panning_features});
  });
  list.add_batch("sector masks", kExact, [](Backend& b) {
    return b.sector_masks(spectrograms(b, 1),
                          {{0.25F, 0.5F}, {0, 180}, {170, 10.5F}, {-100, 100.25F}, {1, 2}});
  });
  list.add("ica in every bin", kIterated, [](Backend& b) {
    const Batch found = b.independent_directions(sparse_mixtures(b), 20);
    return download_all(b, {found.rows(0, 2), found.rows(2, 2)});
  });
  list.add_batch("soft pairs", kIterated,
                 [](Backend& b) { return b.soft_pairs(stereo_spectra(b), directions()); });
  for (const Filtered filtered : {Filtered::images, Filtered::sources}) {
    list.add_batch(filtered == Filtered::images ? "wiener images" : "wiener sources", kOnePass,
                   [=](Backend& b) {
                     return b.wiener_images(
                         stereo_spectra(b), spectrograms(b, 3, 3), directions(),
                         {{0, 1e-6F}, {0.1F, 1e-6F}, {0.5F, 1}, {1e-3F, 1e-3F}, {0, 1e-20F}},
                         filtered);
                   });
  }
}

}  // namespace unweave::checks
