#include "host/methods/rooms/company.hpp"

#include <cmath>

#include "host/analysis/transforms/filter_bank.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"
#include "host/methods/rooms/excerpts.hpp"
#include "host/methods/speech/feature_names.hpp"
#include "host/methods/speech/speech_or_nmf.hpp"
#include "kernels/formulas.hpp"

namespace unweave {
namespace {

constexpr Index kClasses = 3;

/// From the clip features and the energies of a clip's classes, the loudest first. "first" and
/// "second" rank them by how much they are like a voice.
NamedFeatures features_of_classes(std::span<const Matrix> voices,
                                  std::span<const Matrix> energies) {
  const auto weights = in_order_of(kClipFeatureNames, "speech/presence");
  const auto odds = [&](Index k) {
    return std::inner_product(weights.begin(), weights.end(), voices[k].row(0), 0.0);
  };
  const auto level = [&](Index k) {
    return std::log((energies[k](0, 0) + kTiny) / (energies[0](0, 0) + kTiny));
  };
  std::array<Index, kClasses> order = {0, 1, 2};
  std::ranges::stable_sort(order, std::greater(), odds);
  return {{"first_speech", odds(order[0])},
          {"first_glide", voices[order[0]](0, clip_feature::kGlide)},
          {"first_crest", voices[order[0]](0, clip_feature::kCrest)},
          {"second_speech", odds(order[1])},
          {"second_voice_db", voices[order[1]](0, clip_feature::kVoiceDb)},
          {"second_level", level(order[1])},
          {"balance", level(1)}};
}

/// At 16 kHz or a little more, which holds all that tells a voice.
Mixtures narrowed(Mixtures clips) {
  constexpr Index kZerosEachSide = 8;
  const Index factor = clips.sample_rate / 16000;
  if (factor < 2) return clips;
  const Index delay = kZerosEachSide * factor;
  Matrix taps(1, 2 * delay);
  for (Index i = 0; i < taps.cols; ++i)
    taps(0, i) = windowed_sinc(static_cast<double>(i - delay) / static_cast<double>(factor),
                               kZerosEachSide) /
                 static_cast<float>(factor);
  std::vector<Shape> shapes = clips.signals.shapes();
  for (Shape& shape : shapes) shape.cols = ceil_div(shape.cols, factor);
  clips.signals = clips.backend.resample(clips.signals,
                                         clips.backend.upload({taps}).repeat(clips.signals.size()),
                                         {1, factor, delay}, shapes);
  clips.sample_rate /= static_cast<int>(factor);
  return clips;
}

/// Of clips that are timed at the same channels, from the first few of those.
std::vector<NamedFeatures> features_of_rough_split(const Mixtures& clips,
                                                   std::vector<ChannelAnalysis> analyses) {
  constexpr std::size_t kMostChannels = 4;
  std::vector<Index> channels = analyses.front().timed;
  channels.resize(std::min(channels.size(), kMostChannels));
  // Padding would pass for the pauses of a single talker.
  Mixtures unpadded = with_channels(clips, channels);
  std::vector<IndexRange> frames;
  for (const ChannelAnalysis& own : analyses)
    frames.insert(frames.end(), channels.size(), own.microphones.unpadded);
  unpadded.signals = copy_of(clips.backend, unpadded.signals.samples(frames));
  const Mixtures few = narrowed(unpadded);
  for (ChannelAnalysis& own : analyses) {
    own.timed = items_of({0}, few.channels);
    own.microphones = {own.timed};
    for (Onset& onset : own.onsets) {
      onset.delays.resize(channels.size() - 1);
      onset.polarities.resize(channels.size() - 1);
    }
  }
  const Settings none;
  Resolver usual(none, "");
  const Estimates rough =
      take_array(usual).in_scenes(few, analyses, std::vector<Index>(few.size(), 2),
                                  [](const Mixtures& own, const Scene& scene, const auto&) {
                                    return by_clip(own, rough_classes(scene));
                                  });
  std::vector<Batch> parts(rough.size());
  std::ranges::transform(rough, parts.begin(), &Estimate::signals);
  Mixtures classes = few.with_signals(concatenated(few.backend, parts));
  classes.channels = 1;
  const auto [voices, energies] = download_together(few.backend, voice_features(classes),
                                                    total_squares(few.backend, classes.signals));
  std::vector<NamedFeatures> all(few.size());
  for (Index i = 0; i < few.size(); ++i)
    all[i] = features_of_classes(std::span(voices).subspan(i * kClasses, kClasses),
                                 std::span(energies).subspan(i * kClasses, kClasses));
  return all;
}

Company judge(const NamedFeatures& features, const Seating& seating) {
  const bool is_heard = features.contains("first_speech");
  if (is_heard && features.at("first_speech") > 0 && weighted_sum("company", features) < 0)
    return Company::alone;
  return is_heard && seating.seats.size() < 2 ? Company::doubtful : Company::apart;
}

/// Where padding ends, the noise sets in as a second talker would. So this begins a little later.
IndexRange after_padding(const ChannelAnalysis& analysis) {
  const auto [first, count] = analysis.microphones.unpadded;
  const Index margin = first > 0 && count > StepSummary::kFrames ? StepSummary::kFrames : 0;
  return {first + margin, count - margin};
}

/// From the first sound in a long recording's sampled blocks to the last.
IndexRange sounding_part(const FirstPass& pass, const std::vector<ChannelAnalysis>& analyses) {
  Index first = pass.shape.frames;
  Index end = 0;
  for (std::size_t i = 0; i < analyses.size(); ++i) {
    const IndexRange own = after_padding(analyses[i]);
    if (own.count == 0) continue;
    first = std::min(first, pass.sample->start_of(i) + own.first);
    end = std::max(end, pass.sample->start_of(i) + own.end());
  }
  return {first, end - first};
}

/// Of a clip that was cut from a recording.
NamedFeatures features_by_itself(const Mixtures& clip) {
  const ChannelAnalyses heard = {analyze_channels(clip, Depth::onsets)};
  return company_features(clip, heard, find_seats({clip.shape(0), clip}, heard)).front();
}

}  // namespace

std::vector<NamedFeatures> company_features(const Mixtures& clips, const ChannelAnalyses& analyses,
                                            const std::vector<Seating>& seatings) {
  constexpr double kUsualSeconds = 10;
  std::vector<NamedFeatures> all(clips.size());
  std::vector<std::vector<Index>> heard_at(clips.size());  // of those that need a closer look
  for (Index i = 0; i < clips.size(); ++i) {
    if (seatings[i].features.empty() || seatings[i].seats.size() > 2) continue;
    all[i] = seatings[i].features;
    const std::vector<Arrival> arrivals = find_arrivals(analyses[i].front().onsets, 2);
    // Echoes add up with the length, as a talker does.
    const double lengths = std::max(clips.shape(i).seconds() / kUsualSeconds, 1.0);
    all[i]["second_arrival"] = std::log1p(arrivals.size() > 1 ? arrivals[1].weight / lengths : 0);
    if (weighted_sum("company-at-sight", all[i]) <= 0) heard_at[i] = analyses[i].front().timed;
  }
  for (const std::vector<Index>& some :
       groups_by(clips.size(), [&](Index i) { return heard_at[i]; })) {
    if (heard_at[some.front()].empty()) continue;
    std::vector<NamedFeatures> found =
        features_of_rough_split(clips.select(some), first_of_each(picked(analyses, some)));
    for (std::size_t n = 0; n < some.size(); ++n) all[some[n]].merge(found[n]);
  }
  return all;
}

std::vector<Company> company_in(const FirstPass& pass, const ChannelAnalyses& analyses,
                                const std::vector<Seating>& seatings) {
  constexpr Index kExcerptSeconds = 20;
  std::vector<Company> found(pass.size(), Company::apart);
  if (pass.clips) {
    const auto unpadded = [&](Index i) { return after_padding(analyses[i].front()); };
    const auto is_padded = [&](Index i) { return unpadded(i).first > 0; };
    return map_groups(pass.size(), is_padded, [&](const std::vector<Index>& some) {
      std::vector<NamedFeatures> features;
      if (!is_padded(some.front()))
        features = company_features(pass.clips->select(some), picked(analyses, some),
                                    picked(seatings, some));
      std::vector<Company> own;
      for (const Index i : some) {
        const Mixtures clip = pass.clips->select({i});
        if (is_padded(i))
          features.push_back(features_by_itself(clip.with_signals(
              copy_of(clip.backend, clip.signals.samples(unpadded(i).first, unpadded(i).count)))));
        own.push_back(judge(features[own.size()], seatings[i]));
      }
      return own;
    });
  }
  const Seating& seating = seatings.front();
  if (seating.seats.size() > 2) return found;
  // Excerpts of so little would repeat each other, and what they repeat would seem more certain.
  if (const IndexRange sound = sounding_part(pass, analyses.front());
      sound.count > 0 && sound.count <= kExcerptSeconds * pass.shape.sample_rate)
    return {judge(features_by_itself(pass.sample->load(sound)), seating)};
  // The most typical windows of a single seat would hide a talker who never speaks without it.
  const Excerpts excerpts =
      seating.seats.size() == 2
          ? Excerpts::of_talkers(analyses.front(), seating, 2, kExcerptSeconds / 2,
                                 kSeatWindowSeconds)
          : Excerpts::spread(analyses.front(), seating, 4, kExcerptSeconds / 4.0);
  excerpts.gather(*pass.sample, [&](const Mixtures& blocks, const Piece& all) {
    found.front() = judge(features_by_itself(blocks.with_signals(all.signals)), seating);
  });
  return found;
}

}  // namespace unweave
