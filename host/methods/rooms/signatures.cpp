#include "host/methods/rooms/signatures.hpp"

#include <cmath>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

constexpr double kWindowSeconds = 0.064;
constexpr float kAboveBackground = 3;
constexpr Index kLeastStepFrames = 4;

/// Of the timed channels, within the band.
Batch band_spectra(const Mixtures& blocks, const std::vector<Index>& timed,
                   const Framing& framing) {
  const Batch all =
      blocks.backend.stft(some_channels(blocks.signals, blocks.channels, timed), framing);
  return all.columns(2 * kSignatureBand.first,
                     2 * kSignatureBand.within({0, framing.bins()}).count);
}

/// Each recording's items, one below another.
Batch stacked(Backend& backend, const std::vector<std::vector<Batch>>& recordings) {
  std::vector<Batch> all;
  for (const std::vector<Batch>& items : recordings) {
    Index rows = 0;
    for (const Batch& item : items) rows += item.shape(0).rows;
    all.push_back(items.size() == 1 ? items.front()
                                    : backend.zeros(with_rows(items.front(), rows)));
    for (Index n = 0, first = 0; items.size() > 1 && first < rows;
         first += items[n++].shape(0).rows)
      copy_to(backend, all.back().rows(first, items[n].shape(0).rows), items[n]);
  }
  return concatenated(backend, all);
}

std::vector<Batch> one_by_one(const Batch& batch, Index group = 1) {
  std::vector<Batch> items(batch.size() / group);
  for (Index i = 0; i < std::ssize(items); ++i) items[i] = batch.select(items_of({i}, group));
  return items;
}

/// What makes each bin's frames point in all directions alike, however loud they are. Then the
/// echoes, and a noise that never stops, have no signature.
Whitened common_whitening(const FirstPass& pass, const std::vector<Index>& timed,
                          const Framing& sparse) {
  constexpr float kLeastMagnitude = 1e-6F;
  const Index channels = std::ssize(timed);
  Backend* backend = nullptr;
  const auto directions = pass.map([&](const Mixtures& blocks) {
    backend = &blocks.backend;
    const Batch spectra = band_spectra(blocks, timed, sparse);
    const Batch gains = backend->power(backend->magnitudes(spectra, channels), -1, kLeastMagnitude);
    return one_by_one(backend->apply_masks(spectra, gains.repeat(channels)), channels);
  });
  std::vector<std::vector<Batch>> of_channels(pass.size() * channels);
  for (Index i = 0; i < std::ssize(of_channels); ++i) {
    for (const Batch& block : directions[i / channels])
      of_channels[i].push_back(block.select({i % channels}));
  }
  return whitened(*backend, stacked(*backend, of_channels), channels,
                  std::min(channels, kMostSignatureDimensions));
}

/// Of recordings that are timed at the same channels.
std::vector<Likeness> likeness_at(const FirstPass& pass, const std::vector<Index>& timed,
                                  Index blocks_each) {
  constexpr double kSecondsToWhiten = 120;
  constexpr double kSecondsOfShortestSteps = 100;
  const Index channels = std::ssize(timed);
  const Framing framing = signature_framing(pass.shape.sample_rate);
  const Index size = framing.size();
  // Longer steps keep the matrices of a long recording small.
  const double seconds =
      pass.is_long() ? std::min(pass.shape.seconds(), 36.0 * static_cast<double>(blocks_each)) : 0;
  const Index length = kLeastStepFrames * (seconds < kSecondsOfShortestSteps       ? 1
                                           : seconds < 2 * kSecondsOfShortestSteps ? 2
                                                                                   : 4);
  const Whitened common = common_whitening(
      pass, timed, hann_framing(size, size * (1 + static_cast<Index>(seconds / kSecondsToWhiten))));
  Backend* backend = nullptr;
  const auto signatures = pass.map([&](const Mixtures& blocks) {
    backend = &blocks.backend;
    const Batch spectra = band_spectra(blocks, timed, framing);
    const Batch magnitudes = backend->magnitudes(spectra, channels);
    const Batch weights =
        onset_weights(*backend, backend->hadamard(magnitudes, magnitudes), kAboveBackground);
    Whitened array = common;
    array.whitening = common.whitening.repeat(blocks.size() / pass.size());
    const Signatures found = backend->signatures(backend->by_bin(spectra, channels), array,
                                                 backend->by_bin(weights, 1), length);
    std::vector<Signatures> each(blocks.size());
    for (Index i = 0; i < blocks.size(); ++i)
      each[i] = {found.values.select({i}), found.evidence.select({i})};
    return each;
  });
  const auto gram = [&](Batch Signatures::*field) {
    std::vector<std::vector<Batch>> items(pass.size());
    for (Index i = 0; i < pass.size(); ++i) {
      for (const Signatures& block : signatures[i]) items[i].push_back(block.*field);
    }
    const Batch rows = stacked(*backend, items);
    return backend->matmul(rows, rows, true);
  };
  const float of_one_direction = 1 - 1 / static_cast<float>(common.dimensions);
  auto [products, evidence] =
      download_together(*backend, scaled(*backend, gram(&Signatures::values), 1 / of_one_direction),
                        gram(&Signatures::evidence));
  const double step_seconds = static_cast<double>(length * framing.hop) / pass.shape.sample_rate;
  const Index near = length == kLeastStepFrames ? 1 : 0;
  std::vector<Likeness> all(pass.size());
  for (Index i = 0; i < pass.size(); ++i) {
    Likeness& own = all[i] = {std::move(products[i]), std::move(evidence[i]), step_seconds};
    for (Index block = 0; block < std::ssize(signatures[i]); ++block) {
      for (Index step = 0; step < signatures[i][block].values.shape(0).rows; ++step)
        own.starts.push_back({block, static_cast<double>(step) * step_seconds});
    }
    for (Index a = 0; a < own.products.rows; ++a) {
      for (Index b = std::max<Index>(a - near, 0); b <= a; ++b)
        own.products(a, b) = own.products(b, a) = own.evidence(a, b) = own.evidence(b, a) = 0;
    }
  }
  return all;
}

}  // namespace

Framing signature_framing(int sample_rate) {
  const Index size = fast_size_near(kWindowSeconds * sample_rate);
  return hann_framing(size, size / 2);
}

Batch onset_weights(Backend& backend, const Batch& powers, float above_background) {
  constexpr float kRise = 1;
  constexpr double kBackgroundPart = 0.3;
  return new_parts(backend, powers, {kRise, above_background, kBackgroundPart});
}

std::vector<Likeness> likeness_of_steps(const FirstPass& pass, const ChannelAnalyses& analyses) {
  const auto timed = [&](Index i) { return richest_of(analyses[i]).timed; };
  const bool has_band = kWindowSeconds * pass.shape.sample_rate > 4 * kSignatureBand.first;
  return map_groups(pass.size(), timed, [&](const std::vector<Index>& some) {
    if (!has_band || timed(some.front()).size() < 2) return std::vector<Likeness>(some.size());
    return likeness_at(pass.select(some), timed(some.front()), std::ssize(analyses[some.front()]));
  });
}

}  // namespace unweave
