#include "host/scoring/metrics/evaluate.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>
#include <optional>

#include "host/core/calls.hpp"
#include "host/io/audio/check.hpp"
#include "host/scoring/metrics/bss_eval.hpp"
#include "host/scoring/metrics/distances.hpp"
#include "host/scoring/metrics/track_filters.hpp"
#include "host/system/names.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kNoEstimate = -1;
constexpr double kMusevalFrameSeconds = 1;

std::vector<AudioSource> parts_of(std::span<const NamedAudio> stems, IndexRange frames) {
  std::vector<AudioSource> parts;
  for (const NamedAudio& stem : stems) parts.push_back(stem.audio.part(frames));
  return parts;
}

/// One frame of each stem, in memory.
struct Loaded {
  std::vector<Audio> audio;
  std::vector<Excerpt> excerpts;

  Loaded(std::span<const NamedAudio> stems, IndexRange frames) {
    for (const NamedAudio& stem : stems) audio.push_back(stem.audio.read(frames));
    for (const Audio& own : audio) excerpts.push_back(excerpt_of(own));
  }
};

/// `order` has the estimate of each reference, or kNoEstimate.
std::vector<Pairing> pairs_in(const std::vector<Index>& order) {
  std::vector<Pairing> pairs;
  for (Index j = 0; j < std::ssize(order); ++j) {
    if (order[j] != kNoEstimate) pairs.push_back({j, order[j]});
  }
  return pairs;
}

std::vector<BssRatios> ratios_of(const BssEval& bss, const std::vector<Pairing>& pairs) {
  std::vector<BssRatios> ratios;
  ratios.reserve(pairs.size());
  for (const auto [j, i] : pairs) ratios.push_back(bss.ratios(j, i));
  return ratios;
}

void note_missing_values(Score& score) {
  std::vector<std::string> unbounded;
  std::vector<std::string> undefined;
  for (const Measure& measure : measures()) {
    const double value = score.*measure.value;
    if (std::isinf(value)) unbounded.push_back(fmt::format("{} is {:+}", measure.name, value));
    if (std::isnan(value) && measure.applies_to(score)) undefined.emplace_back(measure.name);
  }
  if (!unbounded.empty())
    add_note(score, fmt::format("a term is too small to measure: {}", fmt::join(unbounded, ", ")));
  if (!undefined.empty()) add_note(score, fmt::format("undefined: {}", fmt::join(undefined, ", ")));
}

struct Track {
  const Workers& workers;
  std::span<const NamedAudio> references;
  std::span<const NamedAudio> estimates;
  const AudioSource& mixture;
  bool images;
  Index taps;

  BssEval decompose(IndexRange frames) const {
    return {workers, parts_of(references, frames), parts_of(estimates, frames), images, taps};
  }

  std::vector<Index> order_by_names() const {
    std::vector<Index> order(references.size(), kNoEstimate);
    for (Index i = 0; i < std::ssize(estimates); ++i) {
      const auto found =
          std::find_if(references.begin(), references.end(),
                       [&](const NamedAudio& stem) { return stem.name == estimates[i].name; });
      if (found == references.end())
        throw InputError(fmt::format("no reference is named '{}'", estimates[i].name));
      order[found - references.begin()] = i;
    }
    return order;
  }

  Score score(const BssRatios& ratios, const LoudnessMeter& meter, IndexRange frames,
              Pairing pair) const {
    const auto [j, i] = pair;
    Score score{"",
                references[j].name,
                estimates[i].name,
                images ? "images" : "sources",
                static_cast<double>(frames.first) / mixture.shape.sample_rate,
                ratios.sdr,
                ratios.isr,
                ratios.sir,
                ratios.sar};
    const AudioSource reference = references[j].audio.part(frames);
    const AudioSource estimate = estimates[i].audio.part(frames);
    if (reference.peak() == 0) {
      score.sdr = score.isr = score.sir = score.sar = Score::kUndefined;
      score.note = "the reference is silent";
      return score;
    }
    score.si_sdr = estimate.peak() == 0 ? -INFINITY : si_sdr(reference, estimate);
    score.si_sdr_gain = score.si_sdr - si_sdr(reference, mixture.part(frames));
    score.isnr = isnr(reference, estimate, mixture.part(frames));
    score.morita = morita_score(reference, estimate);
    score.loudness_error = meter.error_db(reference, estimate);
    add_note(score, ratios.note);
    note_missing_values(score);
    return score;
  }

  std::vector<Score> scores(const std::vector<BssRatios>& ratios, IndexRange frames,
                            const std::vector<Pairing>& pairs) const {
    const LoudnessMeter meter(mixture.part(frames), mixture.shape.sample_rate);
    std::vector<Score> scores(pairs.size());
    workers.for_each(std::ssize(pairs),
                     [&](Index n) { scores[n] = score(ratios[n], meter, frames, pairs[n]); });
    return scores;
  }

  /// Each frame has filters of its own, unless `shared` gives them.
  std::vector<Score> scores_by_frame(const std::vector<IndexRange>& frames,
                                     const std::vector<Pairing>& pairs,
                                     const std::optional<TrackFilters>& shared) const {
    std::vector<Score> all(frames.size() * pairs.size());
    workers.for_each(std::ssize(frames), [&](Index n) {
      const IndexRange frame = frames[n];
      const std::vector<BssRatios> ratios = shared
                                                ? shared->ratios(Loaded(references, frame).excerpts,
                                                                 Loaded(estimates, frame).excerpts)
                                                : ratios_of(decompose(frame), pairs);
      std::ranges::move(scores(ratios, frame, pairs), all.begin() + n * std::ssize(pairs));
    });
    return all;
  }
};

/// Whole frames only, or the track if it is shorter than one.
std::vector<IndexRange> frames_of(AudioShape audio, const EvaluationOptions& options) {
  const auto samples = [&](double seconds) {
    return std::clamp<Index>(std::llround(seconds * audio.sample_rate), 1, audio.frames);
  };
  const Index length =
      samples(options.frame_seconds > 0 ? options.frame_seconds : kMusevalFrameSeconds);
  const Index hop = options.hop_seconds > 0 ? samples(options.hop_seconds) : length;
  std::vector<IndexRange> frames;
  for (Index first = 0; first + length <= audio.frames; first += hop)
    frames.push_back({first, length});
  return frames;
}

void check_stems(std::span<const NamedAudio> stems, const std::string& role,
                 const NamedAudio& first) {
  for (const NamedAudio& stem : stems) {
    const std::string name = fmt::format("the {} '{}'", role, stem.name);
    check_alike(stem.audio.shape, name, first.audio.shape,
                fmt::format("the reference '{}'", first.name));
  }
}

}  // namespace

std::span<const Measure> measures() {
  static constexpr std::array<Measure, 9> kMeasures = {
      {{"sdr", &Score::sdr},
       {"isr", &Score::isr},
       {"sir", &Score::sir},
       {"sar", &Score::sar},
       {"si_sdr", &Score::si_sdr},
       {"si_sdr_gain", &Score::si_sdr_gain},
       {"isnr", &Score::isnr},
       {"morita", &Score::morita},
       {"loudness_error", &Score::loudness_error}}};
  return kMeasures;
}

void add_note(Score& score, const std::string& note) {
  if (!note.empty()) score.note += (score.note.empty() ? "" : "; ") + note;
}

void check_options(const EvaluationOptions& options) {
  constexpr Index kMostTaps = 4096;
  constexpr double kLongestSeconds = 1e6;
  index_of_choice({"auto", "sources", "images"}, options.variant, "--variant");
  index_of_choice({"best", "names"}, options.order, "--order");
  if (options.taps < 1 || options.taps > kMostTaps)
    throw UsageError(fmt::format("--taps must be from 1 to {}, not {}", kMostTaps, options.taps));
  for (const double seconds : {options.frame_seconds, options.hop_seconds}) {
    if (seconds != 0 && !(seconds >= 0.01 && seconds <= kLongestSeconds))
      throw UsageError(fmt::format("--frame and --hop must be from 0.01 to {} s, not {}",
                                   kLongestSeconds, seconds));
  }
  if (options.hop_seconds > 0 && !options.has_frames())
    throw UsageError("--hop needs --frame or --museval");
  if (options.museval && options.variant == "sources")
    throw UsageError("--museval scores images, so it excludes --variant sources");
  if (options.threads < 0) throw UsageError("--threads cannot be negative");
}

void check_alike(AudioShape shape, const std::string& name, AudioShape other,
                 const std::string& other_name) {
  const auto compare = [&](Index own, Index others, const char* unit) {
    if (own != others)
      throw InputError(
          fmt::format("{} has {} {}, but {} has {}", name, own, unit, other_name, others));
  };
  compare(shape.sample_rate, other.sample_rate, "Hz");
  compare(shape.channels, other.channels, "channel(s)");
  compare(shape.frames, other.frames, "samples");
}

AudioSource sum_of(std::span<const NamedAudio> stems) {
  AudioSource sum = stems.front().audio;
  for (const NamedAudio& stem : stems.subspan(1)) sum = sum_of(sum, stem.audio);
  return sum;
}

std::vector<NamedAudio> views_of(std::span<const Stem> stems, const std::string& role) {
  std::vector<NamedAudio> views;
  for (const Stem& stem : stems) {
    check_audio_of(role.empty() ? stem.name : fmt::format("the {} '{}'", role, stem.name),
                   stem.audio);
    views.push_back({stem.name, view_of(stem.audio)});
  }
  return views;
}

std::vector<Score> evaluate(const Workers& workers, std::span<const NamedAudio> references,
                            std::span<const NamedAudio> estimates, const EvaluationOptions& options,
                            const AudioSource* mixture) {
  constexpr Index kMostSignals = 64;
  const bool by_names = options.order == "names";
  if (references.empty() || estimates.empty() ||
      (!by_names && estimates.size() != references.size()))
    throw InputError(fmt::format("{} estimates for {} references{}", estimates.size(),
                                 references.size(),
                                 !estimates.empty() && estimates.size() < references.size()
                                     ? "; --order names scores those that there are"
                                     : ""));
  check_stems(references, "reference", references.front());
  check_stems(estimates, "estimate", references.front());
  const AudioSource whole = mixture == nullptr ? sum_of(references) : *mixture;
  if (!std::isfinite(whole.peak())) throw InputError("the mixture: a sample is infinite");
  check_alike(whole.shape, "the mixture", references.front().audio.shape, "each reference");
  const bool images = options.museval || options.variant == "images" ||
                      (options.variant == "auto" && whole.shape.channels > 1);
  if (std::ssize(references) * (images ? whole.shape.channels : 1) > kMostSignals)
    throw InputError(fmt::format("the references may have {} channels in all", kMostSignals));

  const Track track{workers, references, estimates, whole, images, options.taps};
  const IndexRange everything{0, whole.shape.frames};
  if (by_names && options.has_frames() && !options.museval)
    return track.scores_by_frame(frames_of(whole.shape, options), pairs_in(track.order_by_names()),
                                 {});
  const BssEval bss = track.decompose(everything);
  const std::vector<Pairing> pairs = pairs_in(by_names ? track.order_by_names() : bss.best_order());
  if (!options.has_frames()) return track.scores(ratios_of(bss, pairs), everything, pairs);
  std::optional<TrackFilters> shared;
  if (options.museval) shared.emplace(bss, pairs, whole.shape.channels, options.taps);
  return track.scores_by_frame(frames_of(whole.shape, options), pairs, shared);
}

std::vector<Score> evaluate(std::span<const Stem> references, std::span<const Stem> estimates,
                            const EvaluationOptions& options, const Audio* mixture) {
  check_options(options);
  const Interruption interruption{.check = cancellation_by(options.keep_going), .interval_ms = 0};
  const std::vector<NamedAudio> truths = views_of(references, "reference");
  const std::vector<NamedAudio> guesses = views_of(estimates, "estimate");
  if (mixture != nullptr) check_audio_of("the mixture", *mixture);
  const AudioSource whole = mixture != nullptr ? view_of(*mixture) : AudioSource();
  return evaluate(Workers(options.threads, &interruption), truths, guesses, options,
                  mixture != nullptr ? &whole : nullptr);
}

}  // namespace unweave
