#include "host/methods/bleed/bleed.hpp"

#include <fmt/format.h>

#include "host/methods/common/loading.hpp"
#include "host/methods/rooms/recognition.hpp"
#include "host/methods/speech/speech_or_nmf.hpp"
#include "host/methods/speech/voice.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

Names warnings_of(const Stage& stage, const Names& names) {
  using Role = Stage::Role;
  Names warnings;
  if (stage.count(Role::owned) == 1)
    warnings.emplace_back("only one of its microphones has a source of its own");
  for (std::size_t m = 0; m < names.size(); ++m) {
    const std::string name = one_line(names[m]);
    if (stage.roles[m] == Role::twin)
      warnings.push_back(
          fmt::format("{} shares its source with {}", name, one_line(names[stage.owners[m]])));
    if (stage.roles[m] == Role::room)
      warnings.push_back(name + " seems to be for the room, and is left as it is");
    if (stage.roles[m] == Role::unowned && stage.count(Role::owned) > 0)
      warnings.push_back(name + " has little or no source of its own, so its stem is mostly quiet");
  }
  return warnings;
}

Planner resolve(Resolver& settings) {
  const auto plan =
      [config = take_bleed(settings),
       picked = settings.given.channels.value_or(std::vector<Index>())](const FirstPass& pass) {
        check_microphones("bleed", pass.shape.channels, 2);
        Names names = pass.recording->guidance.channel_names;
        if (names.empty()) names = numbered_channels(pass.shape.channels, picked);
        Plan own = plan_bleed(pass.shape, {stage_of(Leads(pass, 0))}, names, config);
        own.layout.stems = names;
        return own;
      };
  return {.stems = {},
          .footprint = {},
          .plan = plan,
          .calibration = "bleed",
          .has_stem_for_each_channel = true};
}

}  // namespace

BleedConfig take_bleed(Resolver& settings) {
  const BleedConfig usual;
  return {settings.take_framing(usual.framing), settings.take(&Settings::iterations, usual.rounds)};
}

std::vector<std::optional<Stage>> recognize_stages(const FirstPass& pass,
                                                   const ChannelAnalyses& analyses) {
  // Most microphones that only stand far apart stay below the first. Two talkers at such a pair
  // reach the second, and do better with `array`.
  constexpr double kLeastMarginDb = 13;
  constexpr double kLeastForTwoTalkersDb = 19;
  std::vector<std::optional<Stage>> stages(pass.size());
  for (Index i = 0; i < pass.size(); ++i) {
    if (!may_be_close_microphones(analyses[i], pass.shape.channels)) continue;
    const Leads leads(pass, i);
    const Index owned = std::ssize(owned_microphones(leads, kLeastMarginDb));
    if (owned < 2 || 2 * owned <= pass.shape.channels) continue;
    Stage stage = stage_of(leads);
    // Two channels without any bleed are panned hard, or the sides of a call.
    if (pass.shape.channels == 2 && std::ranges::max(stage.links.values) == 0) continue;
    if (pass.shape.channels > 2 || stage.least_margin_db >= kLeastForTwoTalkersDb ||
        chances_of_speech(pass.select({i})).front() < kLeastSpeech)
      stages[i] = std::move(stage);
  }
  return stages;
}

Plan plan_bleed(AudioShape shape, std::vector<Stage> stages, const Names& names,
                const BleedConfig& config) {
  const auto separate = [=, stages = std::move(stages)](const Mixtures& mixtures) {
    const std::vector<Stage> of_clips = for_each_clip(stages, mixtures);
    Estimates estimates = without_bleed(mixtures, of_clips, config);
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      estimates[clip].stems = names;
      estimates[clip].warnings = warnings_of(of_clips[clip], names);
    }
    return estimates;
  };
  return {separate, config.footprint(shape)};
}

Method bleed_method() {
  return {"bleed",
          "each of 2 to 32 close microphones, with the other players taken out",
          resolve,
          {{"window=128 iterations=2", Trial::kAtCloseMicrophones}}};
}

}  // namespace unweave
