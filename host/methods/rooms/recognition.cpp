#include "host/methods/rooms/recognition.hpp"

#include <fmt/format.h>

#include "host/methods/speech/speech_or_nmf.hpp"
#include "host/methods/speech/voice.hpp"
#include "host/methods/stereo/by_direction.hpp"

namespace unweave {
namespace {

// Of OnsetAnalysis::in_phase. Coincident microphones come close to the first, and dry mixes of many
// sources to the second.
constexpr double kMostInPhase = 0.4;
constexpr double kMostInPhaseWithDirections = 0.25;

double median_of(const std::vector<ChannelAnalysis>& blocks, double ChannelAnalysis::*field) {
  std::vector<double> values;
  for (const ChannelAnalysis& block : blocks) {
    if (block.timed.size() > 1) values.push_back(block.*field);
  }
  std::ranges::sort(values);
  return values.empty() ? blocks.front().*field : values[values.size() / 2];
}

/// Whether a stereo recording has stretches that are surely panned, whatever delays the others
/// show, such as a studio voice between pieces of music.
bool is_partly_panned(const std::vector<ChannelAnalysis>& blocks) {
  constexpr double kSurelyPanned = 0.8;
  const auto sounds = [](const ChannelAnalysis& own) {
    return own.microphones.sounding_frames > 0;
  };
  const auto is_panned = [&](const ChannelAnalysis& own) {
    return sounds(own) && own.in_phase >= kSurelyPanned;
  };
  return 4 * std::ranges::count_if(blocks, is_panned) > std::ranges::count_if(blocks, sounds);
}

}  // namespace

bool may_be_close_microphones(const std::vector<ChannelAnalysis>& blocks, Index channels) {
  // The effects on produced stereo reach 3.6 dB.
  const double least_db = channels == 2 ? 4 : 2.5;
  const auto swings = [&](const ChannelAnalysis& own) { return own.swing_db > least_db; };
  return std::ranges::any_of(blocks, swings) && !is_partly_panned(blocks) &&
         median_of(blocks, &ChannelAnalysis::in_phase) < kMostInPhase;
}

Names signs_of_rooms(const FirstPass& pass, const ChannelAnalyses& analyses, Index sources) {
  const auto in_phase = [&](Index i) { return median_of(analyses[i], &ChannelAnalysis::in_phase); };
  Names signs(pass.size());
  std::vector<Index> open;
  for (Index i = 0; i < pass.size(); ++i) {
    const double related = median_of(analyses[i], &ChannelAnalysis::related);
    // Such as the two sides of a call, between which chance makes up delays.
    if (related == 0 || (pass.shape.channels == 2 && is_partly_panned(analyses[i]))) continue;
    if (const double delay = delay_in_room(pooled_onsets(analyses[i])); delay > 0) {
      signs[i] = fmt::format(
          "its sounds reach the channels up to {:.2f} ms apart, as at microphones in a room",
          1000 * delay);
    } else if (related == 1 && in_phase(i) < kMostInPhase) {
      open.push_back(i);
    }
  }
  if (open.empty()) return signs;
  // A room shifts the phase even where it causes no delay. So do the effects on produced music,
  // which is why this takes speech.
  const FirstPass some = pass.select(open);
  const std::vector<double> chances = chances_of_speech(some);
  for (Index n = 0; n < some.size(); ++n) {
    const auto is_panned = [&] {
      return pass.shape.channels == 2 && in_phase(open[n]) >= kMostInPhaseWithDirections &&
             estimate_directions(some.select({n})).front().obstacle(sources).empty();
    };
    if (chances[n] >= kLeastSpeech && !is_panned())
      signs[open[n]] =
          "its speech differs in phase between the channels, as at microphones in a room";
  }
  return signs;
}

}  // namespace unweave
