#include "host/methods/diarization/voices.hpp"

#include <cmath>

#include "host/methods/diarization/activity.hpp"

namespace unweave {
namespace {

/// A score that is low for what is steady, or far below the usual level.
float liveliness(const Voiceprint& own, float usual_db) {
  constexpr float kLeastFluxDb = 0.1F;
  return 2 * std::log(std::max(own.mean(own.flux_db), kLeastFluxDb)) +
         std::min(own.mean(own.level_db) - usual_db, 0.0F) / 4;
}

/// A noise sounds on while people talk, and a signature from few steps fits others by chance. So
/// neither has much of its turns to itself.
bool is_voice(const HeardVoice& seat, float usual_db) {
  const float kWeightOfAlone = 8;
  const float kLeastScore = K("sp", 4.7);
  Index steps = 0;
  for (const IndexRange turn : turns_in(seat.shares)) steps += turn.count;
  return steps > 0 && seat.alone.sum() > 0 &&
         kWeightOfAlone * seat.alone.sum() / static_cast<float>(steps) +
                 liveliness(seat.voiceprint, usual_db) >
             kLeastScore;
}

void add_passages(const StepFeatures& features, float usual_db, std::vector<HeardVoice>& voices) {
  constexpr Index kRadius = 4;
  constexpr Index kShortest = 6;
  const float kLeastUnexplained = K("un", 0.5);
  const float kLeastVoiced = K("lv", 0.04);
  const float kLeastLiveliness = K("ll", 1);
  Column left = presence_in(features);
  for (const HeardVoice& seat : voices) left -= seat.shares;
  left = left.cwiseMax(0);
  for (const IndexRange run :
       runs_above(running_mean(left, kRadius), kLeastUnexplained, 0, kShortest)) {
    const IndexRange wider = run.widened(kRadius).within({0, left.size()});
    HeardVoice passage{Column::Zero(left.size()), Column::Zero(left.size()), {}};
    passage.shares.segment(wider.first, wider.count) = left.segment(wider.first, wider.count);
    passage.alone = (passage.shares.array() > kClearShare).cast<float>();
    const Voiceprint& print = passage.voiceprint = features.voice.voiceprint_of(passage.alone);
    if (print.mean(print.voiced_frames) > kLeastVoiced &&
        liveliness(print, usual_db) > kLeastLiveliness)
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
  return Table::NullaryExpr(count, count, [&](Index a, Index b) {
    const float of_a = std::max(low.likeness(a, a), kLeastLikeness);
    const float of_b = std::max(low.likeness(b, b), kLeastLikeness);
    const float cosine = std::clamp(low.likeness(a, b) / std::sqrt(of_a * of_b), -1.0F, 1.0F);
    const float squared_distance = of_a + of_b - 2 * cosine * std::sqrt(of_a * of_b);
    return K("wc", 1.1) * cosine - K("wd", 3) * std::log(squared_distance + 0.1F);
  });
}

}  // namespace

StretchVoices find_voices(Backend& backend, const StepFeatures& features) {
  const SeatShares seats = find_seat_shares(backend, features);
  const Voiceprint all =
      features.voice.voiceprint_of((presence_in(features).array() > 0.5F).cast<float>());
  const float usual_db = all.mean(all.level_db);
  std::vector<HeardVoice> voices;
  for (Index k = 0; k < seats.alone.rows(); ++k) {
    const HeardVoice seat{seats.alone.row(k), seats.shares.row(k),
                          features.voice.voiceprint_of(seats.alone.row(k))};
    if (is_voice(seat, usual_db)) voices.push_back(seat);
  }
  add_passages(features, usual_db, voices);
  return {voices, nearness_of(backend, features, voices)};
}

}  // namespace unweave
