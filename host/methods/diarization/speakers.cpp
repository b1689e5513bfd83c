#include "host/methods/diarization/speakers.hpp"

#include <cmath>

#include "host/methods/common/guidance.hpp"
#include "host/methods/diarization/activity.hpp"

namespace unweave {
namespace {

constexpr float kAnyOdds = -std::numeric_limits<float>::infinity();
constexpr std::size_t kExcerptsEach = 3;

/// The part of the stretch's context in which the voice is alone the longest, if that is a second.
std::vector<SpeakerExcerpt> excerpt_of(const HeardVoice& voice, const Stretch& stretch) {
  constexpr Index kSteps = SpeakerExcerpt::kSteps;
  const auto alone = voice.alone.tail(stretch.context.count);
  std::pair<float, Index> best;
  for (Index first = 0; first + kSteps <= alone.size(); ++first)
    best = std::max(best, {alone.segment(first, kSteps).sum(), first});
  const auto [steps, first] = best;
  if (steps < kWindowSteps) return {};
  return {{{stretch.context.first + first, kSteps}, alone.segment(first, kSteps)}};
}

}  // namespace

std::vector<SpeakerExcerpt> Speakers::excerpts() const {
  constexpr std::size_t kMost = 24;
  std::vector<const Speaker*> order;
  order.reserve(all_.size());
  for (const auto& [number, speaker] : all_) order.push_back(&speaker);
  std::ranges::stable_sort(order, std::greater(),
                           [](const Speaker* own) { return own->voiceprint.frames; });
  std::vector<SpeakerExcerpt> some;
  for (std::size_t rank = 0; rank < kExcerptsEach; ++rank) {
    for (const Speaker* own : order) {
      if (rank < own->excerpts.size() && some.size() < kMost) some.push_back(own->excerpts[rank]);
    }
  }
  return some;
}

void Speakers::add(const Stretch& stretch, const StretchVoices& found) {
  // Added for a seat that holds an excerpt: only a very different voice outweighs it.
  constexpr float kSameSeat = 2;
  constexpr float kLeastOdds = 0.5F;
  const Index count = std::ssize(found.voices);
  // For each voice: the speakers that are at its seat.
  std::vector<std::vector<Index>> seated;
  seated.reserve(count);
  for (const HeardVoice& voice : found.voices) seated.push_back(owners_of(voice, stretch));
  for (Index k = 0; k < count; ++k) {
    const HeardVoice& voice = found.voices[k];
    const Index first = stretch.start_of_context() + stretch.output.first - stretch.context.first;
    all_[next_number_] = {
        voice.voiceprint,
        {{stretch.output.first, voice.shares.segment(first, stretch.output.count)}},
        excerpt_of(voice, stretch)};
    seated[k].push_back(next_number_++);
  }
  for (Index k = 0; k < count; ++k) {
    for (Index l = 0; l <= k; ++l) {
      for (const Index a : seated[k]) {
        for (const Index b : seated[l])
          note_nearness(a, b, found.nearness(k, l) + (k == l ? kSameSeat : 0));
      }
    }
  }
  join_down_to(count_.value_or(1), kLeastOdds);
  join_down_to(kMostGuidedStems, kAnyOdds);
  for (auto& [number, speaker] : all_) speaker.is_new = false;
}

std::vector<Index> Speakers::owners_of(const HeardVoice& voice, const Stretch& stretch) const {
  constexpr float kLeastPart = 0.4F;
  std::vector<Index> owners;
  for (Index n = 0; n < std::ssize(stretch.excerpts); ++n) {
    const auto& [steps, alone] = stretch.excerpts[n];
    const float held = alone.dot(voice.alone.segment(n * steps.count, steps.count));
    if (held <= kLeastPart * std::min(alone.sum(), voice.alone.sum())) continue;
    const auto is_it = [&, first = steps.first, &own = alone](const SpeakerExcerpt& other) {
      return other.steps.first == first && other.alone == own;
    };
    for (const auto& [number, speaker] : all_) {
      if (std::ranges::any_of(speaker.excerpts, is_it)) owners.push_back(number);
    }
  }
  return owners;
}

void Speakers::note_nearness(Index a, Index b, float nearness) {
  if (a == b) return;
  float& known = all_.at(a).nearness.try_emplace(b, nearness).first->second;
  all_.at(b).nearness[a] = known = std::max(known, nearness);
}

// The weights were chosen on pairs of seats in the tuning meetings of bench/diarization. The less
// that is heard of a voice, the less it means that it differs, and the less is lost by a mistake.
float Speakers::log_odds(Index a, Index b) const {
  constexpr float kEnoughSteps = 50;
  constexpr float kLeastDb = 0.5F;
  const Speaker& one = all_.at(a);
  const Speaker& other = all_.at(b);
  const auto [pitch, envelope_db] = distance_between(one.voiceprint, other.voiceprint);
  const float steps =
      1 / (kStepFrames / one.voiceprint.frames + kStepFrames / other.voiceprint.frames);
  return (one.nearness.contains(b) ? one.nearness.at(b) : 0) + 9.2F - 4.5F * pitch -
         2.9F * std::log(std::max(envelope_db, kLeastDb)) -
         2.2F * std::log(std::min(steps, kEnoughSteps));
}

void Speakers::join(Index kept, Index joined) {
  Speaker gone = std::move(all_.extract(joined).mapped());
  for (const auto& [other, nearness] : gone.nearness) {
    all_.at(other).nearness.erase(joined);
    note_nearness(kept, other, nearness);
  }
  Speaker& own = all_.at(kept);
  own.voiceprint.add(gone.voiceprint);
  std::ranges::move(gone.shares, std::back_inserter(own.shares));
  // Seats come in the order of how much they are heard, and stretches in that of time.
  own.excerpts.insert(own.is_new ? own.excerpts.end() : own.excerpts.begin(), gone.excerpts.begin(),
                      gone.excerpts.end());
  own.excerpts.resize(std::min(own.excerpts.size(), kExcerptsEach));
}

void Speakers::join_down_to(Index count, float least) {
  // Two who are known get a new chance in every stretch, and one would be a mistake.
  constexpr float kAgainstKnown = 3;
  std::map<std::pair<Index, Index>, float> odds;
  while (std::ssize(all_) > count) {
    for (const auto& [b, later] : all_) {
      for (auto a = all_.begin(); a->first < b; ++a) {
        if (!odds.contains({a->first, b}))
          odds[{a->first, b}] =
              log_odds(a->first, b) - (later.is_new || least == kAnyOdds ? 0 : kAgainstKnown);
      }
    }
    const auto best =
        *std::ranges::max_element(odds, {}, [](const auto& own) { return own.second; });
    if (best.second <= least) return;
    const auto [kept, joined] = best.first;
    join(kept, joined);
    std::erase_if(odds, [kept, joined](const auto& own) {
      const auto [a, b] = own.first;
      return a == kept || a == joined || b == kept || b == joined;
    });
  }
}

std::vector<std::vector<IndexRange>> Speakers::finish() {
  if (count_) join_down_to(*count_, kAnyOdds);
  std::vector<std::vector<IndexRange>> turns;
  for (const auto& [number, speaker] : all_) {
    Column shares = Column::Zero(steps_);
    for (const auto& [first, some] : speaker.shares) shares.segment(first, some.size()) += some;
    if (std::vector<IndexRange> own = turns_in(shares); !own.empty())
      turns.push_back(std::move(own));
  }
  std::ranges::stable_sort(turns, {}, [](const auto& own) { return own.front().first; });
  return turns;
}

}  // namespace unweave
