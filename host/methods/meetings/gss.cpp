// Guided source separation: Boeddeker et al., 2018. Dereverberation, clustering that knows who
// speaks when, and a beamformer for each turn. All the turns of a block share the first two.
#include <fmt/format.h>

#include <cmath>
#include <tuple>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/meetings/channel_selection.hpp"
#include "host/methods/rooms/scene.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// The principal components that are clustered.
constexpr Index kMostClustered = 8;

/// Principal components would ignore an array that was recorded at a lower level.
float levelling_gain(const Ranking& ranking, Index channel) {
  const double ratio = ranking.powers[ranking.usable.front()] / ranking.powers[channel];
  return static_cast<float>(std::exp2(std::round(std::log2(ratio) / 2)));
}

Whitened direct_components(const Mixtures& blocks, const Ranking& ranking,
                           const std::vector<ChannelSelection>& selections,
                           const Framing& framing) {
  Backend& backend = blocks.backend;
  std::vector<Index> items;
  std::vector<float> gains;
  for (Index clip = 0; clip < blocks.size(); ++clip) {
    for (const Index m : selections[clip].channels) {
      items.push_back(clip * blocks.channels + m);
      gains.push_back(levelling_gain(ranking, m));
    }
  }
  const ChannelSelection& first = selections.front();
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
Batch guided_masks(Backend& backend, const Whitened& array,
                   const std::vector<ChannelSelection>& selections, Index iterations) {
  constexpr float kInMargins = 0.3F;
  std::vector<Matrix> rows;
  for (const ChannelSelection& selection : selections) {
    rows.push_back(selection.activity.activity(0));
    rows.push_back(selection.activity.activity(kInMargins));
  }
  const Index classes = selections.front().activity.classes();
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

/// Clip by clip, source by source. The selections are alike in all their sizes.
Batch speakers_signals(const Mixtures& blocks, const Meeting& meeting,
                       const std::vector<ChannelSelection>& selections, const Framing& framing) {
  const Ranking& ranking = meeting.ranking;
  Backend& backend = blocks.backend;
  const Whitened array = direct_components(blocks, ranking, selections, framing);
  const Batch masks = guided_masks(backend, array, selections, meeting.config.iterations);
  const Index sources = selections.front().activity.sources;
  std::vector<Matrix> tables;
  std::vector<float> gains;
  for (const ChannelSelection& selection : selections) {
    for (const Index reference : selection.references)
      gains.push_back(1 / levelling_gain(ranking, selection.channels[reference]));
    tables.push_back(table_of(selection.activity.beams(selection.references)));
    tables.push_back(selection.activity.floors(
        static_cast<float>(std::pow(10, -meeting.config.post_filter_db / 20))));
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

Estimates separate(const Mixtures& blocks, const Meeting& meeting) {
  const Framing framing = meeting.config.framing.at(blocks.sample_rate);
  const std::vector<ChannelSelection> selections = select_channels(meeting, blocks, framing);
  const auto sizes_of = [&](Index i) {
    return std::tuple(selections[i].channels.size(), selections[i].taps,
                      selections[i].activity.classes(), selections[i].activity.sources);
  };
  return map_groups(blocks.size(), sizes_of, [&](const std::vector<Index>& clips) {
    const std::vector<ChannelSelection> alike = picked(selections, clips);
    const Mixtures some = blocks.select(clips);
    const bool is_silent = alike.front().channels.empty() || alike.front().activity.sources == 0;
    Estimates estimates =
        by_clip(some, is_silent ? blocks.backend.zeros(some.signals.every(some.channels).shapes())
                                : speakers_signals(some, meeting, alike, framing));
    for (Index i = 0; i < some.size(); ++i) {
      for (Index k = 0; k < estimates[i].signals.size(); ++k)
        estimates[i].stems.push_back(
            meeting.speakers[is_silent ? 0 : alike[i].activity.speakers[k]]);
      estimates[i].features["talkers"] = static_cast<double>(meeting.speakers.size());
      estimates[i].warnings = alike[i].warnings;
    }
    return estimates;
  });
}

// The peak is while whitening, or while the speakers' spectra are turned back.
Footprint footprint_of(const Meeting& meeting) {
  const AudioShape shape = meeting.shape;
  const Index window = meeting.config.framing.window_at(shape.sample_rate);
  const double spectrum =
      std::max(static_cast<double>(window) /
                   static_cast<double>(meeting.config.framing.hop_at(shape.sample_rate)),
               2.0);
  const auto used =
      static_cast<double>(std::min<Index>(shape.channels, meeting.config.most_channels));
  const double dimensions = std::min(used, static_cast<double>(ChannelSelection::kMostDimensions));
  const double peak =
      std::max(2 * used, dimensions + 3 * static_cast<double>(meeting.speakers.size()));
  return {.floats_per_frame = 3.0 * shape.channels + used + spectrum * peak, .window = window};
}

Planner resolve(Resolver& settings) {
  constexpr Index kMostLags = 40;
  const MeetingConfig config{
      .framing = settings.take_framing({0.064}),
      .iterations = settings.take(&Settings::iterations, 5),
      .dereverberates = settings.take(&Settings::dereverb, true),
      .taps = settings.take(&Settings::lags),
      .block = settings.take(&Settings::stretch, 30),
      .context = settings.take(&Settings::context, 5),
      .margin = settings.take(&Settings::margin, 0.2),
      .turn_limits = {settings.take(&Settings::min_turn, 0), settings.take(&Settings::max_turn)},
      .most_channels = settings.take(&Settings::best_channels, kMostMicrophones),
      .post_filter_db = settings.take(&Settings::post_filter, 20)};
  // The driver reads these, and gives the turns that it has found.
  if (settings.given.diarize == true) {
    settings.take(&Settings::diarize);
    settings.take(&Settings::sources);
  }
  if (config.taps && !config.dereverberates)
    throw UsageError("--lags does not apply without dereverberation");
  if (config.taps > kMostLags)
    throw UsageError(fmt::format("--lags of gss can be at most {}", kMostLags));
  const auto plan = [config, picked = settings.given.channels.value_or(std::vector<Index>())](
                        const FirstPass& pass) {
    const auto meeting = std::make_shared<const Meeting>(*pass.recording, config);
    return Plan{[meeting](const Mixtures& blocks) { return separate(blocks, *meeting); },
                footprint_of(*meeting), meeting->layout(), references_in_words(*meeting, picked),
                meeting->warnings};
  };
  return {{}, {}, plan, "meeting"};
}

}  // namespace

Method gss_method() {
  return {"gss",
          "each speaker of a meeting, from who speaks when (see --diarize and --rttm)",
          resolve,
          {{"window=64 lags=2 iterations=3 post-filter=6 stretch=1 context=0.2 margin=0.05",
            Trial::kInRooms}},
          Guide::turns};
}

}  // namespace unweave
