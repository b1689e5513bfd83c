#include "host/methods/diarization/voices.hpp"

#include <cmath>

#include "host/methods/diarization/activity.hpp"

namespace unweave {
namespace {

/// A score that is low for what is steady, or far below the usual level.
float liveliness(const Voiceprint& own, const Voiceprint& all) {
  constexpr float kFluxOfBuriedSpeechDb = 3;
  constexpr float kSoftVoiceDb = 6;
  constexpr float kDbOfOnePoint = 2.5F;
  constexpr float kLeastFluxDb = 0.1F;
  return 2 * std::log(std::max(own.mean(own.flux_db), kLeastFluxDb) /
                      std::max(all.mean(all.flux_db), kFluxOfBuriedSpeechDb)) +
         std::min(own.mean(own.level_db) - all.mean(all.level_db) + kSoftVoiceDb, 0.0F) /
             kDbOfOnePoint;
}

/// A noise sounds on while people talk, and a signature from few steps fits others by chance. So
/// neither has much of its turns to itself.
bool is_voice(const HeardVoice& seat, const Voiceprint& all) {
  constexpr float kWeightOfAlone = 8;
  constexpr float kLeastScore = 2.2F;
  Index steps = 0;
  for (const IndexRange turn : turns_in(seat.shares)) steps += turn.count;
  return steps > 0 && seat.alone.sum() > 0 &&
         kWeightOfAlone * seat.alone.sum() / static_cast<float>(steps) +
                 liveliness(seat.voiceprint, all) >
             kLeastScore;
}

void add_passages(const StepFeatures& features, const Voiceprint& all,
                  std::vector<HeardVoice>& voices) {
  constexpr Index kRadius = 4;
  constexpr Index kShortest = 6;
  constexpr float kLeastUnexplained = 0.4F;
  constexpr float kLeastVoiced = 0.04F;
  constexpr float kLeastLiveliness = -2.7F;
  Column left = presence_in(features, Column::Ones(features.steps()));
  for (const HeardVoice& seat : voices) {
    for (const auto [first, count] : turns_in(seat.shares))
      left.segment(first, count) -= seat.shares.segment(first, count);
  }
  left = left.cwiseMax(0);
  for (const IndexRange run :
       runs_above(running_mean(left, kRadius), kLeastUnexplained, 0, kShortest)) {
    const IndexRange wider = run.widened(kRadius).within({0, left.size()});
    HeardVoice passage{Column::Zero(left.size()), Column::Zero(left.size()), {}};
    passage.shares.segment(wider.first, wider.count) = left.segment(wider.first, wider.count);
    passage.alone = (passage.shares.array() > kClearShare).cast<float>();
    const Voiceprint& print = passage.voiceprint = features.voice.voiceprint_of(passage.alone);
    if (print.mean(print.voiced_frames) > kLeastVoiced && liveliness(print, all) > kLeastLiveliness)
      voices.push_back(std::move(passage));
  }
}

/// Below 1 kHz a shift in a chair leaves the whole response as it was, and a step back does not.
Table nearness_of(Backend& backend, const StepFeatures& features,
                  const std::vector<HeardVoice>& voices) {
  constexpr Index kLowBins = 48;
  constexpr float kLeastLikeness = 0.05F;
  const Index count = std::ssize(voices);
  if (count == 0 || features.dimensions < 2) return Table::Zero(count, count);
  StepSets sets(count, features.steps());
  for (Index k = 0; k < count; ++k) sets.row(k) = voices[k].alone;
  const Sums low = SetSignatures(backend, features, sets).sums(kLowBins);
  const Column own =
      (low.products.diagonal().array() / (low.evidence.diagonal().array() + kNoEvidence))
          .max(kLeastLikeness);
  return Table::NullaryExpr(count, count, [&](Index a, Index b) {
    const float both = std::sqrt(own[a] * own[b]);
    const float cosine = std::clamp(low.likeness(a, b) / both, -1.0F, 1.0F);
    const float squared_distance = own[a] + own[b] - 2 * cosine * both;
    return 2 * cosine - 2.5F * std::log(squared_distance + 0.1F);
  });
}

}  // namespace

StretchVoices find_voices(Backend& backend, const StepFeatures& features) {
  const SeatShares seats = find_seat_shares(backend, features);
  const Voiceprint all = features.voice.voiceprint_of(
      (presence_in(features, Column::Ones(features.steps())).array() > 0.5F).cast<float>());
  std::vector<HeardVoice> voices;
  for (Index k = 0; k < seats.alone.rows(); ++k) {
    const HeardVoice seat{seats.alone.row(k), seats.shares.row(k),
                          features.voice.voiceprint_of(seats.alone.row(k))};
    if (is_voice(seat, all)) voices.push_back(seat);
  }
  add_passages(features, all, voices);
  return {voices, nearness_of(backend, features, voices)};
}

}  // namespace unweave
