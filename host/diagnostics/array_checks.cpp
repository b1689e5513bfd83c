#include <fmt/format.h>

#include "host/diagnostics/check_list.hpp"
#include "host/methods/rooms/models.hpp"

namespace unweave::checks {
namespace {

/// Bins × frames: past a block's 128 frames and a vector's 16, and less than either.
std::vector<Shape> grouped_shapes(Index group) {
  return {{3 * group, 135}, {5 * group, 64}, {2 * group, 47}};
}

Batch by_bin_values(Backend& backend, Index group, std::uint64_t seed) {
  return random_batch(backend, grouped_shapes(group), seed);
}

/// Channels of unlike power, so that their components have one order. A frame and a bin are silent.
Batch array_spectra(Backend& backend, Index channels) {
  std::vector<Matrix> spectra = random_matrices(grouped_shapes(2 * channels), 1, -1);
  for (Matrix& x : spectra) {
    for (Index row = 0; row < x.rows; ++row) {
      const float gain = row < 2 * channels ? 0 : 1 + static_cast<float>(row % channels);
      for (Index t = 0; t < x.cols; ++t) x(row, t) *= t == 2 ? 0 : gain;
    }
  }
  return backend.upload(spectra);
}

struct Sizes {
  Index channels;
  Index dimensions;
  Index classes;

  Whitened array(Backend& backend) const {
    return backend.whiten(array_spectra(backend, channels), channels, dimensions);
  }
  DiagonalModel model(Backend& backend, const Whitened& array) const {
    return principal_model(backend, array, circular_loadings(classes, dimensions, 0.1F));
  }
};

// A component's phase is arbitrary, so these look only at what does not depend on it.
void add_model_checks(CheckList& list, Sizes sizes) {
  const auto named = [&](const std::string& name) {
    return fmt::format("{}, {} of {} channels, {} classes", name, sizes.dimensions, sizes.channels,
                       sizes.classes);
  };
  const IndexRange last{1, sizes.channels - 1};
  list.add_reducible(named("clusters"), kIterated, [=](Backend& b) {
    const Whitened array = sizes.array(b);
    const Batch masks = by_bin_values(b, sizes.classes, 2);
    const Index size = std::min<Index>(sizes.dimensions, 4);
    const Clusters clusters{masks, b.zeros(with_cols(masks, size * size)), sizes.classes, size};
    b.cluster(array, clusters, {}, 1, true);
    b.cluster(array, clusters, {b.pool_classes(masks, sizes.classes, {}, 2), 2}, 1, false);
    return download_all(
        b, {masks, b.filtered_images(array, masks, sizes.classes, {0.01F, 1e-3F}, last)});
  });
  list.add_reducible(named("guided demixing"), kIterated, [=](Backend& b) {
    const Whitened array = sizes.array(b);
    DiagonalModel model = sizes.model(b, array);
    model.variances = by_bin_values(b, sizes.classes, 2);
    b.variances_from(model.variances, sizes.classes, {0.01F, 0.02F});
    for (const bool with_loadings : {true, false}) b.update_demixing(array, model, with_loadings);
    return download_all(
        b, {model.variances, model.loadings, model.powers, b.demixed_images(array, model, last)});
  });
  list.add_reducible(named("multichannel nmf"), kIterated, [=](Backend& b) {
    const Whitened array = sizes.array(b);
    DiagonalModel model = sizes.model(b, array);
    add_random_factors(b, model, 5, 1);
    for (int iteration = 0; iteration < 2; ++iteration) {
      b.update_demixing(array, model, true);
      b.update_variances(model);
    }
    return download_all(
        b, {model.templates, model.activations, b.demixed_images(array, model, {0, 1})});
  });
  list.add_batch(named("wpe"), kIterated, [=](Backend& b) {
    return b.dereverberate(
        sizes.array(b),
        {.taps = sizes.dimensions > 3 ? 1 : 3, .delay = 2, .iterations = 2, .least_power = 0.01F});
  });
}

/// The second class is silent at first, and has two beams, of which one starts within a vector.
std::vector<Matrix> guided_beams(Backend& b, Sizes sizes) {
  Whitened array = sizes.array(b);
  array.components = b.dereverberate(
      array, {.taps = 1, .delay = 2, .iterations = 1, .least_power = 0.01F, .colours = false});
  const Batch masks = by_bin_values(b, sizes.classes, 2);
  std::vector<Matrix> activity = random_matrices(with_rows(masks, sizes.classes), 3);
  std::vector<Matrix> tables;
  for (Matrix& rows : activity) {
    std::fill_n(rows.row(1), 9, 0);
    tables.push_back(table_of(
        {{0, {0, rows.cols}, 0}, {1, {3, 20}, sizes.channels - 2}, {1, {27, rows.cols - 28}, 0}}));
  }
  const Index size = std::min<Index>(sizes.dimensions, 4);
  b.cluster(
      array,
      {masks, b.zeros(with_cols(masks, size * size)), sizes.classes, size, b.upload(activity)}, {},
      2, true);
  const Batch floors = random_batch(b, with_rows(masks, 2), 4);
  return download_all(b, {masks, b.beamform(array, masks, {b.upload(tables), floors, 2, 10})});
}

}  // namespace

void add_array_checks(CheckList& list) {
  for (const Sizes sizes : {Sizes{2, 2, 3}, Sizes{7, 5, 5}}) {
    list.add_reducible(fmt::format("guided clusters and beams, {} channels", sizes.channels),
                       kIterated, [=](Backend& b) { return guided_beams(b, sizes); });
  }
  list.add("by bin and back", kExact, [](Backend& b) {
    const Batch by_bin = b.by_bin(spectrograms(b, 1, 3), 3);
    return download_all(b, {by_bin, b.by_frame(by_bin, 3)});
  });
  for (const Sizes sizes : {Sizes{2, 2, 3}, Sizes{7, 5, 5}}) add_model_checks(list, sizes);
  // Its rows do not fit a block's shared memory.
  list.add_batch("images of 9 of 12 channels", kIterated, [](Backend& b) {
    return b.filtered_images(Sizes{12, 9, 2}.array(b), by_bin_values(b, 2, 2), 2, {0.01F, 1e-3F},
                             {11, 1});
  });
  list.add("alignment", kOnePass, [](Backend& b) {
    const Batch profiles = b.standardize_rows(by_bin_values(b, 5, 1));
    const Batch orders = b.match_classes(profiles, 5, {by_bin_values(b, 5, 2), 2});
    return download_all(b, {profiles, orders, b.pool_classes(profiles, 5, orders, 2)});
  });
  list.add("relative phases", kOnePass, [](Backend& b) {
    const Batch spectra = spectra_for(b, spectrograms(b, 1, 3));
    return download_all(b, {b.relative_phases(spectra, 3, spectrograms(b, 2), 50)});
  });
  for (const Sizes sizes : {Sizes{2, 2, 0}, Sizes{6, 4, 0}}) {
    list.add(fmt::format("signatures, {} channels", sizes.channels), kOnePass, [=](Backend& b) {
      const Batch spectra = array_spectra(b, sizes.channels);
      const Index entries = 2 * sizes.channels * sizes.dimensions;
      const Batch whitening =
          random_batch(b, per_group_shapes(spectra, 2 * sizes.channels, entries), 3, -1);
      const Signatures found =
          b.signatures(spectra, {{}, {}, whitening, sizes.channels, sizes.dimensions},
                       by_bin_values(b, 1, 2), 4);
      return download_all(b, {found.values, found.evidence});
    });
  }
  list.add_batch("peaks of periods", kOnePass, [](Backend& b) {
    return b.peaks_of_periods(random_batch(b, {{1, 700}, {1, 75}}, 1, -1), 70);
  });
}

}  // namespace unweave::checks
