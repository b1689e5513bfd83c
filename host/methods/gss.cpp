// Guided source separation: Boeddeker et al., 2018. Dereverberation, clustering that knows who
// speaks when, and a beamformer for each turn. All the turns of a stretch share the first two.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <tuple>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/convert.hpp"
#include "host/methods/shared/direct_sound.hpp"
#include "host/methods/shared/masking.hpp"
#include "host/methods/shared/meeting.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr FramingDefaults kFraming{0.064};
/// The principal components that are dereverberated and beamformed, and those that are clustered.
constexpr Index kMostDimensions = 12;
constexpr Index kMostClustered = 4;

Index margin_frames(int sample_rate, const Settings& settings) {
  return std::llround(settings.margin.value_or(0.2) * sample_rate);
}

/// The best of those that work, from the best on.
std::vector<Index> chosen_channels(const Ranking& ranking, const std::vector<Index>& working,
                                   const Settings& settings) {
  std::vector<Index> chosen;
  for (const Index m : ranking.usable) {
    if (std::ssize(chosen) < settings.best_channels.value_or(kMostMicrophones) &&
        std::ranges::count(working, m) > 0)
      chosen.push_back(m);
  }
  return chosen;
}

/// A speaker's best among the chosen channels, and among those that hear them now if any does.
Index reference_of(Index speaker, const Ranking& overall, const Ranking& now,
                   const std::vector<Index>& chosen) {
  std::vector<Index> order = overall.of_speakers[speaker];
  std::ranges::stable_partition(order, [&](Index m) { return now.hears[speaker][m]; });
  return *std::ranges::find_first_of(order, chosen);
}

/// What is wrong with a stretch's microphones, by their places among all.
Microphones inspected(const Audio& audio, const Ranking& overall, const Ranking& now,
                      std::span<const Index> picked) {
  Names faults;
  std::vector<Index> left;
  std::vector<Index> numbers;
  for (Index m = 0; m < audio.channels; ++m) {
    const auto is_among = [m](const std::vector<Index>& some) {
      return std::ranges::count(some, m) > 0;
    };
    if (is_among(overall.usable) && is_among(now.usable)) {
      left.push_back(m);
      numbers.push_back(number_of(m, picked));
    } else {
      faults.push_back(
          fmt::format("channel {} {}{}", number_of(m, picked),
                      is_among(overall.dead) || is_among(now.dead) ? "is dead" : "holds only noise",
                      is_among(overall.usable) ? " at times" : ""));
    }
  }
  if (left.empty()) return {};
  Microphones found = faults.empty() ? inspect_microphones(audio, numbers)
                                     : inspect_microphones(picked_channels(audio, left), numbers);
  for (Index& m : found.working) m = left[m];
  found.faults = faults + found.faults;
  return found;
}

/// Who speaks when in one stretch, by the frames of its spectrum.
class Script {
 public:
  Script(const Meeting& meeting, Stretch place, const Framing& framing, const Settings& settings)
      : place_(place),
        hop_(framing.hop),
        frames_(framing.frames(place.heard.count)),
        edge_(framing.size() / 4),
        margin_(std::max(margin_frames(meeting.shape.sample_rate, settings) - framing.size() / 2,
                         edge_)) {
    for (const Speech& turn : meeting.written) {
      if (turn.frames.widened(margin_ + framing.size()).within(place.kept).count > 0)
        add(turn, written_);
    }
    sources = std::ssize(speakers);
    for (const Speech& turn : meeting.heard) add(turn, heard_);
  }

  std::vector<Index> speakers;  ///< of each class but the last, which is the noise
  Index sources = 0;            ///< the first so many are written

  Index classes() const { return std::ssize(speakers) + 1; }

  /// Classes × frames: 1 in a turn, and so much in its margins. The noise is always there, but
  /// weighs little: in a quiet room it would else become a second class for the loudest speaker.
  Matrix activity(float in_margins) const {
    constexpr float kOfNoise = 0.1F;
    Matrix rows(classes(), frames_);
    std::fill_n(rows.row(classes() - 1), frames_, kOfNoise);
    mark(rows, heard_, margin_, in_margins);
    mark(rows, heard_, edge_, 1);
    return rows;
  }

  /// Sources × frames: `least` in a turn. In its margins the mask alone decides.
  Matrix floors(float least) const {
    Matrix rows(sources, frames_);
    mark(rows, written_, edge_, least);
    return rows;
  }

  /// One for each run of a source's turns. `references` has each one's channel.
  std::vector<Beam> beams(const std::vector<Index>& references) const {
    Matrix rows(sources, frames_);
    mark(rows, written_, margin_, 1);
    std::vector<Beam> all;
    for (Index k = 0; k < sources; ++k) {
      for (Index t = 0; t < frames_; ++t) {
        if (rows(k, t) == 0) continue;
        if (t == 0 || rows(k, t - 1) == 0) all.push_back({k, {t, 0}, references[k]});
        ++all.back().frames.count;
      }
    }
    return all;
  }

 private:
  /// The frames of the spectrum that are nearest to those of the audio.
  IndexRange around(IndexRange samples, Index pad) const {
    const IndexRange own = samples.widened(pad).within(place_.heard);
    if (own.count == 0) return {};
    const auto nearest = [&](Index sample) {
      return (sample - place_.heard.first + hop_ / 2) / hop_;
    };
    return IndexRange{nearest(own.first), nearest(own.end()) + 1 - nearest(own.first)}.within(
        {0, frames_});
  }

  void add(const Speech& turn, std::vector<Speech>& turns) {
    if (around(turn.frames, margin_).count == 0) return;
    const Index k = std::ranges::find(speakers, turn.speaker) - speakers.begin();
    if (k == std::ssize(speakers)) speakers.push_back(turn.speaker);
    turns.push_back({k, turn.frames});
  }

  void mark(Matrix& rows, const std::vector<Speech>& turns, Index pad, float value) const {
    for (const Speech& turn : turns) {
      const IndexRange own = around(turn.frames, pad);
      std::fill_n(rows.row(turn.speaker) + own.first, own.count, value);
    }
  }

  Stretch place_;
  Index hop_;
  Index frames_;
  Index edge_;
  Index margin_;
  // With their classes for speakers.
  std::vector<Speech> heard_;
  std::vector<Speech> written_;
};

/// All that one stretch is separated by.
struct Cast {
  Script script;
  std::vector<Index> channels = {};
  std::vector<Index> references = {};  ///< of each source, among the channels
  Index taps = 0;
  Names warnings = {};

  Index dimensions() const { return std::min(std::ssize(channels), kMostDimensions); }
};

Cast cast_of(const Meeting& meeting, const Mixtures& blocks, Index block, const Framing& framing,
             const Settings& settings) {
  constexpr Index kUnknowns = 56;
  const Audio& audio = *blocks.originals[block];
  const Ranking now = meeting.ranking_within(audio, blocks.places[block].heard);
  const Microphones microphones = inspected(audio, meeting.ranking, now, blocks.picked);
  Cast cast{Script(meeting, blocks.places[block], framing, settings),
            chosen_channels(meeting.ranking, microphones.working, settings)};
  if (cast.channels.empty()) {
    cast.warnings = {"some of its turns lie in silence"};
    return cast;
  }
  for (Index k = 0; k < cast.script.sources; ++k) {
    const Index m = reference_of(cast.script.speakers[k], meeting.ranking, now, cast.channels);
    cast.references.push_back(std::ranges::find(cast.channels, m) - cast.channels.begin());
  }
  cast.warnings = microphones.faults;
  if (cast.channels.size() == 1)
    cast.warnings.emplace_back("with one microphone, speakers who overlap cannot be told apart");
  if (settings.dereverb == false) return cast;
  cast.taps = affordable_taps(
      settings.lags.value_or(std::clamp<Index>(kUnknowns / cast.dimensions(), 4, 16)),
      cast.dimensions(), microphones.sounding_frames / framing.hop);
  if (cast.taps == 0) cast.warnings.emplace_back(kKeepsReverberation);
  return cast;
}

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
        static_cast<float>(std::pow(10, -settings.post_filter.value_or(0) / 20))));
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
  const double dimensions = std::min(used, static_cast<double>(kMostDimensions));
  const double peak = std::max(2 * used, dimensions + 3 * static_cast<double>(speakers));
  return {.floats_per_frame = 3.0 * shape.channels + used + spectrum * peak, .window = window};
}

std::string references_in_words(const Meeting& meeting, const Settings& settings) {
  const std::vector<Index> chosen =
      chosen_channels(meeting.ranking, meeting.ranking.usable, settings);
  if (chosen.empty()) return "";
  const std::vector<Index> picked = settings.channels.value_or(std::vector<Index>());
  Names parts;
  for (Index n = 0; n < std::ssize(meeting.speakers); ++n) {
    parts.push_back(
        fmt::format("{} at channel {}", one_line(meeting.speakers[n]),
                    number_of(reference_of(n, meeting.ranking, meeting.ranking, chosen), picked)));
  }
  return fmt::format("its turns are known; it listens to {}", fmt::join(parts, ", "));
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
      .guide = Guide::turns};
}

}  // namespace unweave
