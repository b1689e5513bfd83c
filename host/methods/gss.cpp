// Guided source separation: Boeddeker et al., 2018. Dereverberation, clustering that knows who
// speaks when, and a beamformer for each turn. All the turns of a stretch share the first two.
#include <fmt/format.h>

#include <cmath>
#include <tuple>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/meetings/cast.hpp"
#include "host/methods/shared/masking.hpp"
#include "host/methods/shared/scene.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr FramingDefaults kFraming{0.064};
/// The principal components that are clustered.
constexpr Index kMostClustered = 8;

/// Principal components would ignore an array that was recorded at a lower level.
float levelling_gain(const Ranking& ranking, Index channel) {
  const double ratio = ranking.powers[ranking.usable.front()] / ranking.powers[channel];
  return static_cast<float>(std::exp2(std::round(std::log2(ratio) / 2)));
}

Whitened direct_components(const Mixtures& blocks, const Ranking& ranking,
                           const std::vector<const Cast*>& casts, const Framing& framing) {
  Backend& backend = blocks.backend;
  std::vector<Index> items;
  std::vector<float> gains;
  for (Index clip = 0; clip < blocks.size(); ++clip) {
    for (const Index m : casts[clip]->channels) {
      items.push_back(clip * blocks.channels + m);
      gains.push_back(levelling_gain(ranking, m));
    }
  }
  const Cast& first = *casts.front();
  Whitened array =
      whitened(backend, backend.stft(scaled(backend, blocks.signals.select(items), gains), framing),
               std::ssize(first.channels), first.dimensions());
  if (first.taps > 0) {
    array.components =
        backend.dereverberate(array, {.taps = first.taps,
                                      .delay = std::max<Index>(framing.size() / 2 / framing.hop, 1),
                                      .iterations = 2,
                                      .colours = false});
  }
  return array;
}

/// Masks by bin.
Batch guided_masks(Backend& backend, const Whitened& array, const std::vector<const Cast*>& casts,
                   Index iterations) {
  constexpr float kInMargins = 0.3F;
  std::vector<Matrix> rows;
  for (const Cast* cast : casts) {
    rows.push_back(cast->script.activity(0));
    rows.push_back(cast->script.activity(kInMargins));
  }
  const Index classes = casts.front()->script.classes();
  const Batch activities = backend.upload(rows);
  const Batch start = activities.every(2).dealt(classes);
  backend.make_masks(start, classes, {});
  const Batch masks = backend.zeros(array.by_bin_shapes(classes));
  copy_to(backend, masks.dealt(classes), start.broadcast_to(masks.dealt(classes)));
  const Index size = std::min(array.dimensions, kMostClustered);
  backend.cluster(
      array,
      {masks, backend.zeros(with_cols(masks, size * size)), classes, size, activities.every(2, 1)},
      {}, iterations, true);
  return masks;
}

/// Clip by clip, source by source. The casts are alike in all their sizes.
Batch speakers_signals(const Mixtures& blocks, const Ranking& ranking,
                       const std::vector<const Cast*>& casts, const Framing& framing,
                       const Settings& settings) {
  Backend& backend = blocks.backend;
  const Whitened array = direct_components(blocks, ranking, casts, framing);
  const Batch masks = guided_masks(backend, array, casts, settings.iterations.value_or(5));
  const Index sources = casts.front()->script.sources;
  std::vector<Matrix> tables;
  std::vector<float> gains;
  for (const Cast* cast : casts) {
    for (const Index reference : cast->references)
      gains.push_back(1 / levelling_gain(ranking, cast->channels[reference]));
    tables.push_back(table_of(cast->script.beams(cast->references)));
    tables.push_back(cast->script.floors(
        static_cast<float>(std::pow(10, -settings.post_filter.value_or(20) / 20))));
  }
  const Batch uploaded = backend.upload(tables);
  // From a short turn alone, a filter for many microphones learns to cancel its own speaker.
  const auto borrowed_frames = static_cast<float>(std::pow(array.dimensions, 3));
  const Batch spectra =
      backend.beamform(array, masks, {uploaded.every(2), uploaded.every(2, 1), 1, borrowed_frames});
  return scaled(backend,
                backend.istft(spectra_by_frame(backend, spectra, sources, framing), framing,
                              blocks.signals.every(blocks.channels).repeat(sources).shapes()),
                gains);
}

Estimates separate(const Mixtures& blocks, const Meeting& meeting, const Settings& settings) {
  const Framing framing = choose_framing(settings, blocks.sample_rate, kFraming);
  std::vector<std::optional<Cast>> casts(blocks.size());
  blocks.workers.for_each(
      blocks.size(), [&](Index i) { casts[i] = cast_of(meeting, blocks, i, framing, settings); });
  const auto sizes_of = [&](Index i) {
    return std::tuple(casts[i]->channels.size(), casts[i]->taps, casts[i]->script.classes(),
                      casts[i]->script.sources);
  };
  Estimates estimates(blocks.size());
  for (const std::vector<Index>& clips : groups_by(blocks.size(), sizes_of)) {
    std::vector<const Cast*> alike(clips.size());
    std::ranges::transform(clips, alike.begin(), [&](Index i) { return &*casts[i]; });
    const Mixtures some = blocks.select(clips);
    const Index sources = alike.front()->script.sources;
    const bool is_silent = alike.front()->channels.empty() || sources == 0;
    const Estimates found = by_clip(
        some, is_silent ? blocks.backend.zeros(some.signals.every(some.channels).shapes())
                        : speakers_signals(some, meeting.ranking, alike, framing, settings));
    for (Index i = 0; i < some.size(); ++i) {
      Estimate& estimate = estimates[clips[i]] = found[i];
      for (Index k = 0; k < estimate.signals.size(); ++k)
        estimate.stems.push_back(meeting.speakers[is_silent ? 0 : alike[i]->script.speakers[k]]);
      estimate.warnings = alike[i]->warnings;
    }
  }
  return estimates;
}

// The peak is while whitening, or while the speakers' spectra are turned back.
Footprint footprint_of(AudioShape shape, const Settings& settings, Index speakers) {
  const Index window =
      settings.window.value_or(steps_within(kFraming.window_seconds * shape.sample_rate, 1));
  const double spectrum =
      settings.hop ? std::max(static_cast<double>(window) / static_cast<double>(*settings.hop), 2.0)
                   : 4;
  const auto used = static_cast<double>(
      std::min<Index>(shape.channels, settings.best_channels.value_or(kMostMicrophones)));
  const double dimensions = std::min(used, static_cast<double>(Cast::kMostDimensions));
  const double peak = std::max(2 * used, dimensions + 3 * static_cast<double>(speakers));
  return {.floats_per_frame = 3.0 * shape.channels + used + spectrum * peak, .window = window};
}

Separator carry_over(const Preview& preview, const Settings& settings) {
  const auto meeting = std::make_shared<const Meeting>(preview, settings);
  const int rate = preview.shape.sample_rate;
  Layout layout = meeting->layout(
      settings, margin_frames(rate, settings) + choose_framing(settings, rate, kFraming).size());
  layout.reason = references_in_words(*meeting, settings);
  preview.lay_out(std::move(layout),
                  footprint_of(preview.shape, settings, std::ssize(meeting->speakers)));
  return [meeting](const Mixtures& blocks, const Settings& given) {
    return separate(blocks, *meeting, given);
  };
}

void check(const Settings& settings) {
  constexpr Index kMostLags = 40;
  if (settings.lags && settings.dereverb == false)
    throw UsageError("--lags does not apply without dereverberation");
  if (settings.lags > kMostLags)
    throw UsageError(fmt::format("--lags of gss can be at most {}", kMostLags));
}

}  // namespace

Method gss_method() {
  return {
      .name = "gss",
      .summary = "each speaker of a meeting, from who speaks when (see --rttm)",
      .settings = {"iterations", "window", "hop", "lags", "dereverb", "stretch", "context",
                   "margin", "min-turn", "max-turn", "best-channels", "post-filter"},
      .stems = named_stems({}),
      .check = check,
      .carry_over = carry_over,
      .trials = {{"window=64 lags=2 iterations=3 post-filter=6 stretch=1 context=0.2 margin=0.05",
                  Trial::kInRooms}},
      .guide = Guide::turns,
      .family = Family::meeting};
}

}  // namespace unweave
