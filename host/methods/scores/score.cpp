// A score guides the separation: it is aligned once, and then each block fits its own notes.
#include <fmt/format.h>

#include "host/methods/scores/parts.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

std::string reason_of(const Performance& performance) {
  return fmt::format("its score is known; it is played {:+} semitones and {:+} cents from that",
                     performance.semitones, std::lround(performance.cents));
}

Names warnings_of(const Performance& performance) {
  Names warnings;
  for (std::size_t n = 0; n < performance.played.size(); ++n) {
    const std::string name = one_line(performance.played[n].name);
    if (performance.played[n].notes.empty()) warnings.push_back("it holds no note of " + name);
    if (const int shift = performance.shifts[n]; shift != 0)
      warnings.push_back(fmt::format("{} sounds {} semitones {} than its score has it", name,
                                     std::abs(shift), shift > 0 ? "higher" : "lower"));
  }
  return warnings;
}

bool has_notes_in(const MusicScore& played, IndexRange frames, int sample_rate) {
  const auto is_within = [&](const Note& note) {
    return note.end * sample_rate > static_cast<double>(frames.first) &&
           note.start * sample_rate < static_cast<double>(frames.end());
  };
  return std::ranges::any_of(
      played, [&](const Part& part) { return std::ranges::any_of(part.notes, is_within); });
}

Plan plan(const FirstPass& pass, const PartConfig& config) {
  const MusicScore& score = *pass.recording->guidance.score;
  const auto performance = std::make_shared<const Performance>(
      follow(score, Semitones(pass), [&] { pass.sample->cancellation_point(); }));
  const Names names = names_of(score) + (config.has_remainder ? Names{"remainder"} : Names{});
  const auto separate = [=](const Mixtures& blocks) {
    Estimates estimates;
    for (Index i = 0; i < blocks.size(); ++i) {
      estimates.push_back({config.stems_of(blocks.select({i}), *performance), names});
      estimates.back().features = performance->features;
      estimates.back().has_no_source =
          !has_notes_in(performance->played, blocks.blocks[i].block.output, blocks.sample_rate);
    }
    return estimates;
  };
  return {.separate = separate,
          .footprint = config.footprint(pass.shape, std::ssize(score), most_note_components(score)),
          .reason = reason_of(*performance),
          .warnings = warnings_of(*performance),
          .played = performance->played};
}

Planner resolve(Resolver& settings) {
  PartConfig config = take_parts(settings);
  config.has_remainder = settings.chooses(&Settings::remainder, "stem", "share");
  return {{}, {}, [config](const FirstPass& pass) { return plan(pass, config); }, "score"};
}

}  // namespace

Method score_method() {
  return {"score",
          "a stem for each part of a MIDI file (see --score)",
          resolve,
          {{"window=256 iterations=3", Trial::kInRooms},
           {"window=256 iterations=2 remainder=stem", Trial::kInRooms}},
          Guide::score};
}

}  // namespace unweave
