#include "host/methods/bleed/cancelling.hpp"

#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/rooms/scene.hpp"

namespace unweave {
namespace {

/// More filters need more frames to learn from, and their cost grows with the square of the count.
Index taps_for(Index microphones) {
  return std::clamp<Index>(48 / microphones, 2, 6);
}

/// bins × (M × M): the ratios of the sums around each bin. Where a source is hardly ever alone,
/// they tend to `usual`, of 1 × (M × M). That also bounds them, since a sum holds some of the owner
/// too.
Batch measured_leaks(Backend& backend, const CloseMicrophones& microphones, const Batch& usual,
                     double bin_hz) {
  constexpr double kRadiusHz = 120;
  constexpr float kPartOfUsual = 1e-4F;
  constexpr float kMostOverUsual = 10;
  const Batch sums = backend.filter(backend.sum_leaks(microphones),
                                    {Filter::Statistic::mean, steps_within(kRadiusHz, bin_hz)});
  const Batch leaked = sums.every(2);
  const Batch at_source = sums.every(2, 1);
  std::vector<float> per_bin;
  for (const Shape& shape : leaked.shapes())
    per_bin.push_back(kPartOfUsual / static_cast<float>(shape.rows));
  const Batch weights = scaled(backend, backend.column_sums(at_source), per_bin);
  add_to(backend, leaked, backend.hadamard(weights, usual).broadcast_to(leaked));
  add_to(backend, at_source, weights.broadcast_to(leaked));
  Batch leaks = backend.hadamard(leaked, backend.power(at_source, -1, kSilentPower));
  const Batch most = scaled(backend, usual, kMostOverUsual).broadcast_to(leaks);
  add_to(backend, leaks, excess_of(backend, leaks, most), std::vector<float>(leaks.size(), -1), 0);
  return leaks;
}

struct Cleaned {
  Batch signals;  ///< as the mixtures'
  Batch leaks;    ///< bins × (M × M), and 0 where there is no link
};

/// Each round cancels what is linear, and so shows better whose each bin is.
Cleaned cleaned(const Mixtures& mixtures, const std::vector<Stage>& stages, const Framing& framing,
                Index rounds) {
  constexpr float kLeftByCancelling = 0.1F;
  // A firmer mask would harm an owner more than the bleed that is left does.
  constexpr float kMaskExponent = 0.2F;

  Backend& backend = mixtures.backend;
  const Index count = mixtures.channels;
  const double bin_hz = mixtures.sample_rate / static_cast<double>(framing.size());
  std::vector<float> gains;
  std::vector<Matrix> links;
  std::vector<Matrix> usual_leaks;
  for (const Stage& stage : stages) {
    gains.insert(gains.end(), stage.gains.begin(), stage.gains.end());
    links.push_back(stage.links);
    usual_leaks.push_back(stage.leaks);
  }
  const Batch usual = backend.upload(usual_leaks);
  CloseMicrophones microphones{
      backend.by_bin(backend.stft(scaled(backend, mixtures.signals, gains), framing), count),
      {},
      backend.upload(links),
      count};
  microphones.cleaned = copy_of(backend, microphones.spectra);
  Batch leaks = measured_leaks(backend, microphones, usual, bin_hz);
  const Index taps = taps_for(count);
  const BleedFilters filters{backend.zeros(with_cols(leaks, 2 * taps * count * count)), leaks,
                             taps};
  const Batch usual_rest = scaled(backend, usual, kLeftByCancelling);
  for (Index round = 0; round < rounds; ++round) {
    backend.cancellation_point();
    backend.cancel_bleed(microphones, backend.fit_own_powers(microphones, leaks), filters);
    leaks = measured_leaks(backend, microphones, usual_rest, bin_hz);
  }
  const Batch shares = backend.by_frame(backend.fit_own_powers(microphones, leaks).shares, count);
  const Batch masks = backend.power(shares, kMaskExponent, 0);
  for (Index i = 0; i < masks.size(); ++i) {
    if (stages[i / count].roles[i % count] == Stage::Role::unowned)
      copy_to(backend, masks.select({i}), shares.select({i}));
  }
  microphones.spectra = {};
  const Batch spectra =
      backend.apply_masks(spectra_by_frame(backend, microphones.cleaned, count, framing), masks);
  for (float& gain : gains) gain = 1 / gain;
  const Batch signals =
      scaled(backend, backend.istft(spectra, framing, mixtures.signals.shapes()), gains);
  std::vector<Index> untouched;
  for (Index i = 0; i < signals.size(); ++i) {
    if (std::ranges::max(std::span(stages[i / count].links.row(i % count), count)) == 0)
      untouched.push_back(i);
  }
  if (!untouched.empty())
    copy_to(backend, signals.select(untouched), mixtures.signals.select(untouched));
  return {signals, filters.leaks};
}

/// Stem by stem, channel by channel, for one clip. What was taken out of a microphone goes to the
/// others' owners, by their powers and their leaks.
Batch images_of(const Mixtures& clip, const Stage& stage, const Cleaned& own, const Batch& removed,
                const Framing& framing) {
  Backend& backend = clip.backend;
  const Index count = clip.channels;
  Batch images = backend.zeros(clip.signals.repeat(count).shapes());
  const Batch powers =
      backend.filter(backend.power(backend.magnitudes(backend.stft(own.signals, framing), 1), 2, 0),
                     {Filter::Statistic::mean, 1});
  const Batch leaks = backend.by_frame(own.leaks, 1).dealt(count * count);
  for (Index m = 0; m < count; ++m) {
    copy_to(backend, images.select({m * count + m}), own.signals.select({m}));
    std::vector<Index> sources;
    std::vector<Index> pairs;
    std::vector<Index> places;
    for (Index k = 0; k < count; ++k) {
      if (stage.links(m, k) == 0) continue;
      sources.push_back(k);
      pairs.push_back(m * count + k);
      places.push_back(k * count + m);
    }
    if (sources.empty()) continue;
    const Batch heard = powers.select(sources);
    const Batch masks = backend.hadamard(heard, leaks.select(pairs).broadcast_to(heard));
    backend.make_masks(masks, masks.size(), {});
    const Batch spectra = backend.stft(removed.select({m}), framing).repeat(masks.size());
    const Batch to = images.select(places);
    copy_to(backend, to, backend.istft(backend.apply_masks(spectra, masks), framing, to.shapes()));
  }
  return images;
}

/// The mean over the microphones, of the part of each one's energy that is taken out.
DeferredStatistics removal_of(Backend& backend, const Batch& before, const Batch& removed) {
  return {{total_squares(backend, before), total_squares(backend, removed)},
          [](std::span<const Matrix> energies, Estimate& own) {
            constexpr double kLeast = 1e-4;
            const std::size_t count = energies.size() / 2;
            double sum = 0;
            for (std::size_t m = 0; m < count; ++m)
              sum += energies[count + m](0, 0) / (energies[m](0, 0) + kTiny);
            own.features["removed_db"] = 10 * std::log10(sum / static_cast<double>(count) + kLeast);
          }};
}

}  // namespace

Footprint BleedConfig::footprint(AudioShape shape) const {
  // The filters need some hundreds of frames to learn from.
  constexpr Index kLeastFrames = 240;
  const Index window = framing.window_at(shape.sample_rate);
  const Index hop = std::max<Index>(framing.hop_at(shape.sample_rate), 1);
  const double spectrum = std::max(static_cast<double>(window) / static_cast<double>(hop), 2.0);
  const Index pairs = Index{shape.channels} * shape.channels;
  return {.floats_per_frame = shape.channels * (3 + 4.5 * spectrum) +
                              (has_images ? 3 * static_cast<double>(pairs) : 0),
          .fixed_bytes = Index{sizeof(float)} * window * pairs * (taps_for(shape.channels) + 4),
          .window = window,
          .least_block_frames = kLeastFrames * hop};
}

Estimates without_bleed(const Mixtures& mixtures, const std::vector<Stage>& stages,
                        const BleedConfig& config) {
  Backend& backend = mixtures.backend;
  const Backend::Stage profiled(backend, "bleed");
  const Framing framing = config.framing.at(mixtures.sample_rate);
  const Cleaned all = cleaned(mixtures, stages, framing, config.rounds);
  Estimates estimates = by_clip(mixtures, all.signals);
  for (Index i = 0; i < mixtures.size(); ++i) {
    const Mixtures clip = mixtures.select({i});
    Estimate& own = estimates[i];
    const Batch removed = remainder_of(clip, own.signals);
    own.deferred.push_back(removal_of(backend, clip.signals, removed));
    own.features["margin_db"] = std::min(stages[i].least_margin_db, 40.0);
    own.features["owners"] =
        static_cast<double>(std::min<Index>(stages[i].count(Stage::Role::owned), 2));
    own.features["unowned"] = static_cast<double>(stages[i].count(Stage::Role::unowned)) /
                              static_cast<double>(mixtures.channels);
    own.has_several_sources = true;
    if (config.has_images)
      own.signals =
          images_of(clip, stages[i], {own.signals, all.leaks.select({i})}, removed, framing);
  }
  return estimates;
}

}  // namespace unweave
