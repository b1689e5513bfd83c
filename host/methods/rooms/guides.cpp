#include "host/methods/rooms/guides.hpp"

#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/common/loading.hpp"
#include "kernels/formulas.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr FramingChoice kFraming{.hops_per_window = 2};

Mixtures load_blocks(const NamedAudio& guide, const Mixtures& blocks) try {
  std::vector<SourceBlock> own = blocks.blocks;
  // It may be a little shorter than the mixture.
  const Index frames = own.front().source->shape.frames;
  const AudioSource padded =
      guide.audio.shape.frames < frames ? guide.audio.part({0, frames}) : guide.audio;
  for (SourceBlock& block : own) block = {&padded, block.block};
  return load_mixtures(blocks.backend, blocks.workers, std::move(own));
} catch (const InputError& error) {
  if (!guide.audio.is_on_device()) throw;
  throw InputError("its guide " + guide.name + ": " + error.what());
}

/// At the level that it was given at. `fits` get the gain that would fit it to each block best.
LoadedGuide placed(const Mixtures& guide, const Mixtures& blocks, std::span<const double> powers,
                   std::vector<float>& fits) {
  constexpr double kLeastCorrelation = 0.1;
  constexpr double kFavourOfFirst = 1.05;  // close microphones differ by less than chance does
  Backend& backend = blocks.backend;
  const Batch first = guide.signals.every(guide.channels);
  const std::vector<double> own = energies(backend, first);
  const std::vector<double> products =
      backend.sums(backend.hadamard(first.repeat(blocks.channels), blocks.signals));
  LoadedGuide loaded{{}, guide.channels, std::vector<std::optional<Index>>(blocks.size())};
  std::vector<float> gains;
  fits.assign(blocks.size(), 1);
  for (Index i = 0; i < blocks.size(); ++i) {
    const Index start = i * blocks.channels;
    const auto correlation = [&](Index item) {
      return (item == start ? kFavourOfFirst : 1) * std::abs(products[item]) /
             std::sqrt(own[i] * powers[item] + kTiny);
    };
    const Index best = std::ranges::max(items_of({i}, blocks.channels), {}, correlation);
    // One with all the channels has them in their order.
    const Index place = guide.channels == blocks.channels ? start : best;
    const double gain = level_of_peak(guide.blocks[i].peak) / level_of_peak(blocks.blocks[i].peak);
    gains.insert(gains.end(), guide.channels, static_cast<float>(gain));
    if (own[i] * powers[best] == 0 || correlation(best) >= kLeastCorrelation)
      loaded.places[i] = place - start;
    if (correlation(place) >= kLeastCorrelation)
      fits[i] = static_cast<float>(products[place] / own[i] / gain);
  }
  loaded.signals = scaled(backend, guide.signals, gains);
  return loaded;
}

/// Of an estimate Y and the rest R = X − Y of its mixture, with w = |Y||R| / (|Y|² + |R|²), as
/// parts of Σ |Y|². Two true sources overlap, but their phases agree only by chance. What an
/// estimate got wrong is in both, so there they agree.
struct Entanglement {
  double overlap;    ///< Σ w |Y||R|
  double agreement;  ///< |Σ w Re Y R*|
};

std::vector<Entanglement> entanglement(const Mixtures& blocks, const Batch& estimates,
                                       const Batch& mixtures) {
  Backend& backend = blocks.backend;
  const Framing framing = kFraming.at(blocks.sample_rate);
  const Batch whole = backend.stft(mixtures, framing);
  const Batch spectra = backend.stft(estimates, framing);
  const Batch own = backend.magnitudes(spectra, 1);
  add_to(backend, spectra, whole, -1);
  const Batch rest = backend.magnitudes(spectra, 1);
  const Batch products = backend.hadamard(own, rest);
  const Batch powers = backend.hadamard(own, own);
  add_to(backend, powers, backend.hadamard(rest, rest));
  const Batch weights = backend.zeros(own.shapes());
  backend.add_shares(products, 1, powers, weights);
  // |X|² − |Y|² − |R|² = 2 Re Y R*
  Batch crosses = backend.magnitudes(whole, 1);
  crosses = backend.hadamard(crosses, crosses);
  add_to(backend, crosses, powers, -1);
  const auto [overlaps, agreements, sizes] = download_together(
      backend, totals(backend, backend.hadamard(weights, products)),
      totals(backend, backend.hadamard(weights, crosses)), total_squares(backend, own));
  std::vector<Entanglement> all(sizes.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    const double size = sizes[i](0, 0) + kTiny;
    all[i] = {overlaps[i](0, 0) / size, std::abs(agreements[i](0, 0)) / 2 / size};
  }
  return all;
}

/// From 0, the guide, to 1, what the filter made of it. `change` is the energy of their difference,
/// as a part of the guide's. The weights were fitted to leaky, noisy and masked guides of 3 to 30
/// dB.
float trust_in_filter(Entanglement guide, Entanglement filtered, double change) {
  const auto size = [](double part) { return std::log10(part + 1e-3); };
  return static_cast<float>(std::clamp(
      0.6 + 2.4 * size(guide.agreement) - 3.4 * size(guide.overlap) -
          2.1 * size(filtered.agreement) + 1.6 * size(filtered.overlap) + 1.6 * size(change),
      0.0, 1.0));
}

/// Of each block's signals from `first` on, the channel that the guide is a part of.
Batch at_places(const LoadedGuide& guide, const Batch& signals, Index first = 0) {
  const Index blocks = std::ssize(guide.places);
  std::vector<Index> items(blocks);
  for (Index i = 0; i < blocks; ++i)
    items[i] = i * (signals.size() / blocks) + first + guide.places[i].value_or(0);
  return signals.select(items);
}

/// Energies at the guides' channel, for each block.
struct Cover {
  std::vector<double> whole;
  std::vector<double> left;     ///< by the sum of the guides
  std::vector<double> foreign;  ///< by that sum at any gain
};

Cover cover_of(const std::vector<LoadedGuide>& guides, const Mixtures& blocks) {
  Backend& backend = blocks.backend;
  const Batch whole = at_places(guides.front(), blocks.signals);
  const Batch sum = backend.zeros(whole.shapes());
  for (const LoadedGuide& guide : guides) add_to(backend, sum, guide.signals.every(guide.channels));
  const std::vector<double> sums = energies(backend, sum);
  add_to(backend, sum, whole, -1);
  Cover cover{energies(backend, whole), energies(backend, sum), {}};
  for (Index i = 0; i < blocks.size(); ++i) {
    const double left_along_sum = (cover.whole[i] - sums[i] - cover.left[i]) / 2;
    cover.foreign.push_back(cover.left[i] - left_along_sum * left_along_sum / (sums[i] + kTiny));
  }
  return cover;
}

}  // namespace

// Networks that learn by SI-SDR give their stems at any level and sign. Such a one gets the gain
// that fits it to the mixture. Stems that add up to it keep theirs.
std::vector<LoadedGuide> load_guides(const std::vector<NamedAudio>& guides,
                                     const Mixtures& blocks) {
  constexpr double kMostLeft = 0.03;
  constexpr float kMostOff = 1.15F;
  const std::vector<double> powers = energies(blocks.backend, blocks.signals);
  std::vector<LoadedGuide> all(guides.size());
  std::vector<std::vector<float>> fits(guides.size());
  for (std::size_t k = 0; k < guides.size(); ++k)
    all[k] = placed(load_blocks(guides[k], blocks), blocks, powers, fits[k]);
  const Cover cover = cover_of(all, blocks);
  for (std::size_t k = 0; k < guides.size(); ++k) {
    std::vector<float> gains;
    for (Index i = 0; i < blocks.size(); ++i) {
      const bool is_off = fits[k][i] > kMostOff || fits[k][i] < 1 / kMostOff;
      gains.insert(gains.end(), all[k].channels,
                   is_off && cover.left[i] > kMostLeft * cover.whole[i] ? fits[k][i] : 1);
    }
    all[k].signals = scaled(blocks.backend, all[k].signals, gains);
  }
  return all;
}

void keep_better_guides(const std::vector<LoadedGuide>& guides, const Mixtures& blocks,
                        const Batch& stems, bool can_add) {
  Backend& backend = blocks.backend;
  for (Index k = 0; k < std::ssize(guides); ++k) {
    const LoadedGuide& guide = guides[k];
    const Batch first = guide.signals.every(guide.channels);
    std::vector<float> kept(blocks.size(), 1);
    if (can_add) {
      const Batch mixtures = at_places(guide, blocks.signals);
      const Batch changes = copy_of(backend, at_places(guide, stems, k * blocks.channels));
      const std::vector<Entanglement> before = entanglement(blocks, first, mixtures);
      const std::vector<Entanglement> after = entanglement(blocks, changes, mixtures);
      add_to(backend, changes, first, -1);
      const auto [changed, sizes] = download_together(backend, total_squares(backend, changes),
                                                      total_squares(backend, first));
      for (Index i = 0; i < blocks.size(); ++i)
        kept[i] -=
            trust_in_filter(before[i], after[i], changed[i](0, 0) / (sizes[i](0, 0) + kTiny));
    }
    for (Index i = 0; i < blocks.size(); ++i) kept[i] = guide.places[i] ? kept[i] : 0;
    for (Index c = 0; c < (guide.channels == blocks.channels ? blocks.channels : 1); ++c) {
      const Batch own = at_places(guide, stems, k * blocks.channels + c);
      const Batch back = copy_of(backend, guide.signals.every(guide.channels, c));
      add_to(backend, back, own, -1);
      add_to(backend, own, back, kept);
    }
  }
}

bool would_spoil_by_sharing(const FirstPass& pass) {
  constexpr double kLeastLeft = 2e-4;
  struct Energies {
    double whole = 0;
    double left = 0;
    double agreeing = 0;
  };
  const auto of_blocks = pass.map([&](const Mixtures& blocks) {
    Backend& backend = blocks.backend;
    const std::vector<LoadedGuide> guides = load_guides(pass.recording->guidance.estimates, blocks);
    const Cover cover = cover_of(guides, blocks);
    std::vector<Energies> all(blocks.size());
    for (const LoadedGuide& guide : guides) {
      const Batch first = guide.signals.every(guide.channels);
      const std::vector<double> sizes = energies(backend, first);
      const std::vector<Entanglement> own =
          entanglement(blocks, first, at_places(guide, blocks.signals));
      for (Index i = 0; i < blocks.size(); ++i)
        all[i].agreeing += guide.places[i] ? own[i].agreement * sizes[i] : cover.whole[i];
    }
    for (Index i = 0; i < blocks.size(); ++i) {
      const double power = std::pow(level_of_peak(blocks.blocks[i].peak), 2);
      all[i] = {power * cover.whole[i], power * cover.foreign[i], power * all[i].agreeing};
    }
    return all;
  });
  Energies sum;
  for (const Energies& own : of_blocks.front())
    sum = {sum.whole + own.whole, sum.left + own.left, sum.agreeing + own.agreeing};
  // On leaky and on masked guides, the error is about 7 times this power of the agreement.
  const double error = 7 * std::pow(sum.agreeing / (sum.whole + kTiny), 1.6);
  return sum.left > std::max(error / 2, kLeastLeft) * sum.whole;
}

}  // namespace unweave
