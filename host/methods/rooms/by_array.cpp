#include "host/methods/rooms/by_array.hpp"

#include <fmt/format.h>

#include <tuple>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/rooms/anchor.hpp"
#include "host/methods/rooms/direct_sound.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// A copy. An offset would pass for a loud source, but the mean that a signal has by chance stays.
Batch without_offsets(Backend& backend, const Batch& signals) {
  constexpr float kLeastPartOfPower = 1e-3F;
  std::vector<float> per_sample;
  for (const Shape& shape : signals.shapes())
    per_sample.push_back(1 / static_cast<float>(shape.cols));
  const Batch sums = backend.row_sums(signals);
  const Batch means = scaled(backend, sums, per_sample);
  const Batch least = scaled(backend, total_squares(backend, signals), kLeastPartOfPower);
  const Batch offsets =
      backend.highest(interleaved(backend, {backend.zeros(means.shapes()), means}),
                      interleaved(backend, {least, backend.hadamard(means, sums)}), 2, 1);
  Batch result = backend.scale_items(backend.filled(signals.shapes(), 1), offsets);
  backend.add_scaled(signals, result, std::vector<float>(signals.size(), -1), kNoLeast, result);
  return result;
}

/// A muted channel is turned down so far that the principal components ignore it. Its images still
/// follow from its correlation with them, and are turned up again.
constexpr float kMutedGain = 0x1p-13F;

/// Microphones on a table hardly swing further. Those that each have a source close by do.
constexpr double kSwingInRoomsDb = 2;

void scale_muted(Backend& backend, const Batch& signals, Index channels,
                 const std::vector<Index>& muted, float gain) {
  if (muted.empty()) return;
  const Batch own = some_channels(signals, channels, muted);
  copy_to(backend, own, scaled(backend, own, gain));
}

/// Only a model that is nearly singular gives a stem several times the power of the mixture.
void warn_of_cancelling(const Mixtures& mixtures, const Batch& stems, Index reference,
                        Estimates& estimates) {
  Backend& backend = mixtures.backend;
  const Batch own = total_squares(backend, stems.every(mixtures.channels, reference));
  const Batch whole = total_squares(backend, mixtures.signals.every(mixtures.channels, reference));
  const auto read = [](std::span<const Matrix> energies, Estimate& estimate) {
    constexpr float kMostGain = 4;
    const auto is_loud = [&](const Matrix& stem) {
      return stem(0, 0) > kMostGain * energies[0](0, 0);
    };
    if (std::ranges::any_of(energies, is_loud))
      estimate.warnings.emplace_back(
          "its model is nearly singular, so its stems are louder than it, and cancel each other");
  };
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    estimates[clip].deferred.push_back(
        {{whole.select({clip}), own.select(items_of({clip}, own.size() / whole.size()))}, read});
  }
}

}  // namespace

ByArray::ByArray(Resolver& settings, ArrayModel model)
    : model_(std::move(model)),
      talkers_(settings.take_sources()),
      count_(settings.given.sources == kCountSources            ? Count::asked
             : !settings.given.sources && model_.counts_unasked ? Count::unasked
                                                                : Count::given),
      is_fixed_(settings.stem_count == StemCount::fixed),
      dereverberates_(settings.take(&Settings::dereverb, false)),
      has_remainder_(settings.chooses(&Settings::remainder, "stem", "share", dereverberates_)),
      framing_(settings.take_framing({}, model_.window_seconds == nullptr)) {
  if (talkers_ > kMostTalkers)
    throw UsageError(fmt::format("{} separates at most {} talkers", model_.name, kMostTalkers));
  if (dereverberates_ && !has_remainder_)
    throw UsageError("--remainder share would put back what --dereverb takes out");
}

Index ByArray::talkers_in(const std::vector<ChannelAnalysis>& blocks,
                          const Seating& seating) const {
  if (count_ == Count::given) return talkers_;
  const Index counted = count_talkers(seating, pooled_onsets(blocks), count_ == Count::asked);
  return count_ == Count::asked && counted > 0 ? counted : std::max(counted, talkers_);
}

Names ByArray::warnings_of(const Scene& scene, Index clip, const ChannelAnalysis& analysis) const {
  Names warnings = analysis.microphones.faults;
  if (analysis.microphones.working.empty()) return warnings;
  if (scene.working == 1) {
    warnings.emplace_back("with one microphone left, its talkers cannot be told apart");
  } else if (model_.needs_a_microphone_each && scene.working < scene.talkers) {
    warnings.push_back(fmt::format("{} needs a microphone for each of the {} talkers, and has {}",
                                   model_.name, scene.talkers, scene.working));
  }
  if (scene.framing.frames(scene.mixtures.shape(clip).frames) <
      std::max<Index>(scene.mixtures.channels, 2 * scene.talkers * scene.talkers))
    warnings.emplace_back("it has too few frames for its microphones to tell its talkers apart");
  return warnings;
}

Estimates ByArray::separate_alike(const Mixtures& mixtures, const Scene& scene,
                                  const std::vector<ChannelAnalysis>& analyses) const {
  const std::vector<Index>& muted = analyses.front().microphones.muted;
  const Batch stems =
      model_.fit(scene).stems(mixtures, scene.talkers, has_remainder_, scene.reference);
  scale_muted(mixtures.backend, stems, mixtures.channels, muted, 1 / kMutedGain);
  (has_remainder_ ? keep_remainder_last : share_remainder)(mixtures, stems);
  Estimates estimates = by_clip(mixtures, stems);
  warn_of_cancelling(mixtures, stems, scene.reference, estimates);
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    estimates[clip].stems = numbered_stems(scene.talkers, has_remainder_);
    if (const std::optional<double> swing = analyses[clip].swing_db)
      estimates[clip].features["closeness_db"] = std::max(*swing - kSwingInRoomsDb, 0.0);
    estimates[clip].heard_at = analyses[clip].microphones.first_two();
    estimates[clip].warnings = warnings_of(scene, clip, analyses[clip]);
  }
  return estimates;
}

Estimates ByArray::in_scenes(const Mixtures& mixtures, std::vector<ChannelAnalysis> analyses,
                             const std::vector<Index>& talkers_of, const SceneWork& work) const {
  Mixtures cleaned = mixtures.with_signals(without_offsets(mixtures.backend, mixtures.signals));
  if (dereverberates_) cleaned.signals = direct_sound(cleaned, analyses);
  std::vector<Scene> scenes;
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const ChannelAnalysis& analysis = analyses[clip];
    const Index talkers = talkers_of[clip];
    if (model_.needs_a_microphone_each && talkers > mixtures.channels) {
      throw InputError(fmt::format(
          "{} needs a channel for each of the {} talkers, and it has {}; array does not",
          model_.name, talkers, mixtures.channels));
    }
    FramingChoice framing = framing_;
    if (model_.window_seconds != nullptr)
      framing.window_seconds = model_.window_seconds(mixtures.shape(clip).seconds(), talkers);
    scenes.push_back(
        {cleaned.select({}), talkers, std::max<Index>(std::ssize(analysis.microphones.working), 1),
         analysis.microphones.reference, framing.at(mixtures.sample_rate), analysis.timed});
    if (auto found = find_arrivals(analysis.onsets, talkers);
        model_.uses_arrivals && std::ssize(found) == talkers) {
      scenes.back().doubts_arrivals = count_talkers(found) < talkers;
      scenes.back().arrivals = {std::move(found)};
    }
  }
  const auto kind_of = [&](Index clip) {
    const Scene& own = scenes[clip];
    return std::tuple(own.talkers, own.working, own.reference, own.framing.size(), own.timed,
                      own.arrivals.size(), own.doubts_arrivals, analyses[clip].microphones.muted);
  };
  return map_groups(mixtures.size(), kind_of, [&](const std::vector<Index>& clips) {
    Scene scene = scenes[clips.front()];
    scene.mixtures.signals = cleaned.select(clips).signals;
    for (std::size_t i = 1; i < clips.size() && !scene.arrivals.empty(); ++i)
      scene.arrivals.push_back(scenes[clips[i]].arrivals.front());
    scale_muted(mixtures.backend, scene.mixtures.signals, mixtures.channels,
                analyses[clips.front()].microphones.muted, kMutedGain);
    return work(mixtures.select(clips), scene, picked(analyses, clips));
  });
}

Estimates ByArray::separate(const Mixtures& mixtures, std::vector<ChannelAnalysis> analyses,
                            const std::vector<Index>& counted) const {
  std::vector<Index> talkers(counted.size());
  std::ranges::transform(counted, talkers.begin(), [&](Index own) { return stems_for(own); });
  Estimates estimates = in_scenes(mixtures, std::move(analyses), talkers,
                                  std::bind_front(&ByArray::separate_alike, this));
  for (Index i = 0; i < mixtures.size() && count_ != Count::given; ++i)
    estimates[i].features["talkers"] = static_cast<double>(counted[i]);
  return estimates;
}

ChannelAnalyses ByArray::analyze(const FirstPass& pass, const std::string& reader) const {
  check_microphones(reader, pass.shape.channels, 2);
  const bool with_onsets = model_.uses_arrivals || count_ != Count::given || pass.is_long();
  return pass.map([&](const Mixtures& blocks) {
    return analyze_channels(blocks, with_onsets ? Depth::onsets : Depth::samples);
  });
}

std::vector<Seating> ByArray::seat(const FirstPass& pass, const ChannelAnalyses& analyses) const {
  return count_ != Count::given || pass.is_long() ? find_seats(pass, analyses)
                                                  : std::vector<Seating>(pass.size());
}

Plan ByArray::plan(const FirstPass& pass, const ChannelAnalyses& analyses,
                   const std::vector<Seating>& seatings) const {
  std::vector<Index> talkers(pass.size());
  for (Index i = 0; i < pass.size(); ++i) talkers[i] = talkers_in(analyses[i], seatings[i]);
  if (!pass.is_long()) {
    return {[*this, talkers, of_clips = first_of_each(analyses)](const Mixtures& clips) {
      return separate(clips, of_clips, talkers);
    }};
  }
  const Separator each_block = [*this, talkers](const Mixtures& blocks) {
    return separate(blocks,
                    analyze_channels(blocks, model_.uses_arrivals ? Depth::onsets : Depth::samples),
                    for_each_clip(talkers, blocks));
  };
  Footprint own = array_footprint(pass.shape, framing_, stems_for(talkers.front()));
  if (pass.shape.frames <= own.least_block_frames) return {each_block, own};
  const Anchor anchor(pass, analyses.front(), seatings.front(), stems_for(talkers.front()),
                      each_block);
  own.fixed_bytes += own.bytes(anchor.frames());
  own.least_block_frames = std::max(own.least_block_frames - anchor.frames(), anchor.frames());
  return {[anchor](const Mixtures& blocks) { return anchor.separate(blocks); }, own};
}

Footprint ByArray::footprint(AudioShape shape) const {
  constexpr Index kUsualCount = 4;
  return array_footprint(shape, framing_, count_ == Count::given ? talkers_ : kUsualCount);
}

Planner ByArray::planner() const {
  const auto before_anchor = [*this](AudioShape shape) {
    Footprint own = footprint(shape);
    // A block will be no shorter than the anchor, which comes in front of it.
    const Index anchor = Anchor::most_frames(talkers_, shape.sample_rate);
    if (shape.frames > own.least_block_frames)
      own.most_block_frames = std::max(own.least_block_frames, 2 * anchor) + own.window;
    return own;
  };
  const auto plan_of = [*this](const FirstPass& pass) {
    const ChannelAnalyses analyses = analyze(pass, model_.name);
    return plan(pass, analyses, seat(pass, analyses));
  };
  Names further = numbered_stems(count_ == Count::unasked ? stems_for(kMostTalkers) : talkers_);
  further.erase(further.begin(), further.begin() + talkers_);
  return {numbered_stems(count_ == Count::asked ? kMostTalkers : talkers_, has_remainder_),
          before_anchor, plan_of, model_.calibration, further};
}

// The counts are of the arrays that are alive at the peak: while whitening, or while making stems.
Footprint array_footprint(AudioShape shape, FramingChoice framing, Index talkers) {
  constexpr double kLongestWindowSeconds = kLongestWindowRatio * 0.128;
  constexpr Index kLeastBlockSeconds = 12;
  constexpr Index kLeastBlockFrames = 320'000;
  framing = framing.simplest_at(shape.sample_rate);
  const Index window = framing.window ? kLongestWindowRatio * *framing.window
                                      : steps_within(kLongestWindowSeconds * shape.sample_rate, 1);
  const Index own_window = window / kLongestWindowRatio;
  const double spectrum =
      framing.hop
          ? std::max(static_cast<double>(own_window) / static_cast<double>(*framing.hop), 2.0)
          : 4;
  const double channels = shape.channels;
  const double classes = 1 + static_cast<double>(talkers);
  const double model =
      spectrum * (1.5 * std::min(channels, std::max(8.0, classes)) + 1.5 * classes);
  const double whitening = 2 * spectrum * channels + spectrum * classes;
  const double stems = model + classes * channels + (2 * spectrum + 1) * std::max(8.0, classes);
  const Index usual = std::min<Index>(kLeastBlockFrames, 36 * Index{shape.sample_rate});
  return {
      .floats_per_frame = 4 * channels + std::max({whitening, stems, 3 * classes * channels}),
      .window = window,
      .least_block_frames = std::max({usual, kLeastBlockSeconds * shape.sample_rate, 8 * window})};
}

}  // namespace unweave
