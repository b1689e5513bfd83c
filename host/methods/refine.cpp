// Another separator's stems are the priors of spatial clustering, whose masks then make a
// multichannel Wiener filter or a beamformer.
#include <cmath>
#include <utility>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/shared/by_array.hpp"
#include "host/methods/shared/masking.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using FirstEstimates = std::vector<FirstEstimate>;

/// A lone guide has nobody to share with, and what a beamformer leaves is no part of any source.
bool has_remainder(const FirstEstimates& guides, const Settings& settings) {
  return settings.remainder == "stem" || (guides.size() == 1 && settings.filter != "beamformer");
}

/// Networks that learn by SI-SDR give their stems at any level. Such a one gets the gain that fits
/// it to the mixture; any other keeps its own. Nothing if it sounds, but is not in the mixture.
std::optional<double> fitting_gain(const Audio& guide, const Audio& mixture) {
  constexpr double kLeastCorrelation = 0.1;
  constexpr double kLeastPlausible = 0.6;
  constexpr double kMostPlausible = 3;
  double own = 0;
  std::vector<double> products(mixture.channels);
  std::vector<double> powers(mixture.channels);
  for (Index t = 0; t < guide.frames(); ++t) {
    const double sample = guide.samples[t * guide.channels];
    own += sample * sample;
    for (Index m = 0; m < mixture.channels; ++m) {
      const double heard = mixture.samples[t * mixture.channels + m];
      products[m] += sample * heard;
      powers[m] += heard * heard;
    }
  }
  const auto best = std::ranges::max_element(products, {}, [](double x) { return std::abs(x); });
  const double most = std::sqrt(own * powers[best - products.begin()]);
  if (most == 0) return 1;
  if (std::abs(*best) < kLeastCorrelation * most) return std::nullopt;
  const double gain = std::abs(*best) / own;
  return gain < kLeastPlausible || gain > kMostPlausible ? gain : 1;
}

/// For each clip, the root mean square of the guide's spectra over its channels.
Batch levels_of(const FirstEstimate& guide, const Mixtures& blocks, const Framing& framing) {
  std::vector<Matrix> signals;
  Index channels = 0;
  for (Index clip = 0; clip < blocks.size(); ++clip) {
    const Audio& mixture = *blocks.originals[clip];
    Audio audio = guide.read(blocks.places[clip].heard);
    channels = audio.channels;
    audio.samples.resize(mixture.frames() * channels);
    const double gain =
        fitting_gain(audio, mixture).value_or(1) / level_of(mixture) / std::sqrt(audio.channels);
    for (Index m = 0; m < channels; ++m) signals.push_back(channel_of(audio, m, gain));
  }
  Backend& backend = blocks.backend;
  return backend.magnitudes(backend.stft(backend.upload(signals), framing), channels);
}

/// By bin: each guide's share of the magnitudes, and last that of what they leave unexplained.
Batch priors_from(const FirstEstimates& guides, const Mixtures& blocks, const Batch& spectra,
                  const Framing& framing) {
  // Channels differ in their levels, so the guides may be a little short and still be complete.
  const float to_explain = guides.size() > 1 ? 0.6F : 1;
  Backend& backend = blocks.backend;
  const Batch rest = scaled(backend, backend.magnitudes(spectra, blocks.channels),
                            to_explain / std::sqrt(static_cast<float>(blocks.channels)));
  std::vector<Batch> levels;
  for (const FirstEstimate& guide : guides) {
    levels.push_back(levels_of(guide, blocks, framing));
    add_to(backend, rest, levels.back(), std::vector<float>(rest.size(), -1), 0);
  }
  levels.push_back(rest);
  const Index classes = std::ssize(levels);
  const Batch shares = interleaved(backend, std::exchange(levels, {}));
  backend.make_masks(shares, classes, {});
  return backend.by_bin(shares, classes);
}

/// Each source through one filter for all frames.
Batch beamformed(Backend& backend, const Whitened& array, const Batch& masks, Index sources,
                 IndexRange channels, const Settings& settings) {
  std::vector<Matrix> tables;
  for (Index clip = 0; clip < array.size(); ++clip) {
    std::vector<Beam> beams(sources);
    for (Index k = 0; k < sources; ++k) beams[k] = {k, {0, array.frames(clip)}, channels.first};
    tables.push_back(table_of(beams));
  }
  const Batch floors =
      backend.filled(with_rows(masks, sources),
                     static_cast<float>(std::pow(10, -settings.post_filter.value_or(0) / 20)));
  return backend.beamform(array, masks, {backend.upload(tables), floors, channels.count});
}

Images fit(const FirstEstimates& guides, const Mixtures& blocks, Index working,
           const Framing& framing, const Settings& settings) {
  constexpr Index kSpareDimensions = 2;
  constexpr Index kMostDimensions = 8;
  Backend& backend = blocks.backend;
  const Index classes = std::ssize(guides) + 1;
  Batch spectra = backend.stft(blocks.signals, framing);
  const Batch priors = priors_from(guides, blocks, spectra, framing);
  const Whitened array = whitened(backend, std::move(spectra), blocks.channels,
                                  std::min({working, classes + kSpareDimensions, kMostDimensions}));
  const Batch masks = copy_of(backend, priors);
  const Index size = std::min(array.dimensions, classes);
  backend.cluster(array, {masks, backend.zeros(with_cols(masks, size * size)), classes, size},
                  {priors}, settings.iterations.value_or(4), true);
  const bool is_wiener = settings.filter != "beamformer";
  const Index count = is_wiener ? classes : classes - 1;
  return {framing, count, [=, &backend](IndexRange channels) {
            const Batch images = is_wiener
                                     ? backend.filtered_images(array, masks, count,
                                                               {1e-2F, kVarianceFloor}, channels)
                                     : beamformed(backend, array, masks, count, channels, settings);
            return spectra_by_frame(backend, images, count * channels.count, framing);
          }};
}

/// Whether no guide's waveform is in the mixture. One that rests may not be.
bool is_of_other_audio(const FirstEstimates& guides, const Audio& mixture, IndexRange place) {
  return std::ranges::none_of(guides, [&](const FirstEstimate& guide) {
    return fitting_gain(guide.read(place), mixture).has_value();
  });
}

Estimates separate(const FirstEstimates& guides, const Mixtures& blocks, const Framing& framing,
                   const Settings& settings) {
  const std::vector<Survey> surveys = survey_clips(blocks, false);
  const auto working = [&](Index clip) {
    const Microphones& own = surveys[clip].microphones;
    return std::max<Index>(std::ssize(own.working) + std::ssize(own.muted), 1);
  };
  const bool with_remainder = has_remainder(guides, settings);
  Estimates estimates(blocks.size());
  for (const std::vector<Index>& clips : groups_by(blocks.size(), working)) {
    Mixtures some = blocks.select(clips);
    for (const Index clip : clips) some.places.push_back(blocks.places[clip]);
    const Batch stems = fit(guides, some, working(clips.front()), framing, settings)
                            .stems(some, std::ssize(guides), with_remainder, std::nullopt);
    if (with_remainder) keep_remainder_last(some, stems);
    if (!with_remainder && settings.filter != "beamformer") share_remainder(some, stems);
    const Estimates found = by_clip(some, stems);
    for (Index i = 0; i < some.size(); ++i) {
      Estimate& estimate = estimates[clips[i]] = found[i];
      estimate.stems = names_of(guides) + (with_remainder ? Names{"remainder"} : Names{});
      estimate.warnings = surveys[clips[i]].microphones.faults;
      if (is_of_other_audio(guides, *some.originals[i], some.places[i].heard))
        estimate.warnings.emplace_back(
            "its guide does not line up with it, and may be of another recording, or shifted");
      if (surveys[clips[i]].microphones.working.size() == 1)
        estimate.warnings.emplace_back("with one channel, it has nothing to add to its guide");
    }
  }
  return estimates;
}

Footprint footprint_of(AudioShape shape, Settings settings, Index guides) {
  settings.sources = guides;
  Footprint footprint = array_footprint(shape, settings);
  footprint.floats_per_frame += 4.0 * shape.channels + 2 * static_cast<double>(guides);
  return footprint;
}

Separator carry_over(const Preview& preview, const Settings& settings) {
  constexpr double kWindowsPerClip = 24;
  check_microphones("refine", preview.shape.channels, 1);
  const FirstEstimates& guides = preview.guidance.estimates;
  preview.resize_blocks(footprint_of(preview.shape, settings, std::ssize(guides)));
  // A long window holds the room's echoes, and a short clip needs frames to learn from.
  const Framing framing =
      choose_framing(settings, preview.shape.sample_rate,
                     {std::clamp(preview.shape.seconds() / kWindowsPerClip, 0.032, 0.256)});
  return [&guides, framing](const Mixtures& blocks, const Settings& given) {
    return separate(guides, blocks, framing, given);
  };
}

void check(const Settings& settings) {
  if (settings.post_filter && settings.filter != "beamformer")
    throw UsageError("--post-filter applies only to --filter beamformer");
  if (settings.remainder == "share" && settings.filter == "beamformer")
    throw UsageError("--remainder share would put back what a beamformer takes out");
}

}  // namespace

Method refine_method() {
  return {.name = "refine",
          .summary = "better stems from another separator's, by where they come from (see --guide)",
          .settings = {"iterations", "window", "hop", "filter", "post-filter", "remainder"},
          .stems = named_stems({}),
          .check = check,
          .carry_over = carry_over,
          .trials = {{"window=64", Trial::kInRooms},
                     {"window=64 filter=beamformer remainder=stem", Trial::kInRooms}},
          .guide = Guide::estimates,
          .family = Family::guided};
}

}  // namespace unweave
