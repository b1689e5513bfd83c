#include "host/methods/rooms/alignment.hpp"

#include <array>

#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

constexpr Index kAllBins = Index{1} << 40;
constexpr Index kBands = 64;

/// Of so many bins or bands of speech, those in which it is strong.
IndexRange strong_part(Index count) {
  return {count / 32, ceil_div(count, 2) - count / 32};
}

/// How much each band's reference takes of each band: its neighbours, the band an octave up, and
/// the strong ones.
Matrix band_weights(Index bands, Index speech_bands, Index classes) {
  constexpr float kOfOctave = 0.25F;
  constexpr float kOfStrong = 0.7F;
  const Index neighbours = ceil_div(speech_bands, 22);
  Matrix weights(bands * classes, bands * classes);
  for (Index band = 0; band < bands; ++band) {
    const auto add = [&](IndexRange range, float total) {
      const Index first = std::max<Index>(range.first, 0);
      const Index end = std::min(range.first + range.count, bands);
      for (Index i = first * classes; i < end * classes; ++i)
        weights(band * classes + i % classes, i) += total / static_cast<float>(end - first);
    };
    add({band - neighbours, 2 * neighbours + 1}, 1);
    add({2 * band, 2}, kOfOctave);
    add(strong_part(speech_bands), kOfStrong);
  }
  return weights;
}

}  // namespace

// In two steps, so that the first has work for many cores.
Batch mean_over_bins(Backend& backend, const Batch& by_bin, Index classes, const Batch& orders) {
  const Batch bands = backend.pool_classes(by_bin, classes, orders,
                                           ceil_div(by_bin.shape(0).rows / classes, kBands / 2));
  return backend.pool_classes(bands, classes, {}, bands.shape(0).rows / classes);
}

Batch orders_from_scratch(Backend& backend, const Profiles& profiles) {
  constexpr std::array kStartsAtPart = {16, 10, 7, 5, 4};
  constexpr Index kStarts = kStartsAtPart.size();
  constexpr Index kRounds = 5;
  const Index classes = profiles.classes;
  const auto [first, count] = strong_part(profiles.speech_bins);
  const Batch strong = profiles.rows.rows(first * classes, count * classes).repeat(kStarts);
  const auto match = [&](const Batch& rows, const Batch& centres) {
    return backend.match_classes(rows, classes, {backend.standardize_rows(centres), kAllBins});
  };
  std::vector<IndexRange> starts(strong.size());
  for (Index i = 0; i < strong.size(); ++i)
    starts[i] = {profiles.speech_bins / kStartsAtPart[i % kStarts] * classes, classes};
  Batch centres = profiles.rows.repeat(kStarts).rows(starts);
  for (Index round = 0; round < kRounds; ++round)
    centres = mean_over_bins(backend, strong, classes, match(strong, centres));

  // The bins agree best where their means are longest.
  return match(profiles.rows,
               backend.highest(centres, total_squares(backend, centres), kStarts, 1));
}

Batch refined_orders(Backend& backend, const Profiles& profiles, Batch orders) {
  constexpr Index kRounds = 4;
  const Index classes = profiles.classes;
  const Index bins = profiles.rows.shape(0).rows / classes;
  const Index width = std::max<Index>(bins / kBands, 1);
  const Batch weights = backend
                            .upload({band_weights(ceil_div(bins, width),
                                                  ceil_div(profiles.speech_bins, width), classes)})
                            .repeat(profiles.rows.size());
  for (Index round = 0; round < kRounds; ++round) {
    const Batch bands = backend.pool_classes(profiles.rows, classes, orders, width);
    orders = backend.match_classes(profiles.rows, classes,
                                   {backend.matmul(weights, bands, false), width});
  }
  return orders;
}

}  // namespace unweave
