#include <sstream>

#include "host/core/backends.hpp"
#include "host/diagnostics/checks.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/diagnostics/synthetic_ensemble.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "host/methods/diarization/seat_shares.hpp"
#include "host/methods/table.hpp"
#include "unweave/learn.hpp"

namespace unweave {
namespace {

/// Rounding may put a bin on the other side of a binary mask's edge.
constexpr double kBinaryTolerance = 1e-2;
constexpr int kLowRate = 4000;

/// A mono and a stereo clip of each of two lengths, one pair at a rate whose top bins are pooled.
std::vector<Audio> clips() {
  return {synthetic_mixture(kLowRate, 6000), synthetic_mixture(kLowRate, 3500),
          synthetic_mixture(32000, 5000, 2), synthetic_mixture(32000, 2500, 2)};
}

std::vector<Matrix> stems_of(const std::vector<Separation>& separations) {
  std::vector<Matrix> stems;
  for (const Separation& separation : separations) {
    for (const Stem& stem : separation.stems) {
      stems.emplace_back(1, std::ssize(stem.audio.samples)).values = stem.audio.samples;
    }
  }
  return stems;
}

/// Of different lengths, one with a source in anti-phase.
std::vector<Audio> panned_clips() {
  return {synthetic_panorama(kLowRate, 6000, {15, 45, 75}),
          synthetic_panorama(kLowRate, 4500, {-30, 20, 65})};
}

/// Of different lengths, with three microphones.
std::vector<Audio> room_clips() {
  return {synthetic_room(kLowRate, 4000, 2, 3).mixture,
          synthetic_room(kLowRate, 3000, 2, 3, 1).mixture};
}

std::vector<Audio> close_clips() {
  const MusicScore score = synthetic_score(3, 2);
  return {at_close_microphones(synthetic_players(score, kLowRate, 6000), kLowRate, 15),
          at_close_microphones(synthetic_players(score, kLowRate, 4500), kLowRate, 18)};
}

Separation guided_stems(Engine& engine, Guide guide, const Settings& settings) {
  if (guide == Guide::score) {
    MusicScore score = synthetic_score(2, 3);
    score[1].program = 0;  // a piano, whose notes must die away
    return engine.separate_parts(
        played_together(synthetic_players(score, kLowRate, 12000), kLowRate), score, settings);
  }
  const std::vector<Turn> turns = {{"a", 0.1, 0.9}, {"b", 0.6, 1.5}, {"a", 1.45, 2}};
  const SyntheticRoom room = synthetic_meeting(kLowRate, 8000, turns, 3);
  return guide == Guide::turns ? engine.separate_speakers(room.mixture, turns, settings)
                               : engine.refine(room.mixture, rough_estimates(room), settings);
}

/// A voice over music, beside music alone.
std::vector<Audio> spoken_clips() {
  std::vector all(2, synthetic_mixture(kLowRate, 8000));
  const std::vector<float> voice = synthetic_voice(kLowRate, all[0].frames(), 1);
  for (std::size_t i = 0; i < voice.size(); ++i) all[0].samples[i] += 4 * voice[i];
  return all;
}

std::vector<Audio> clips_for(Trial::Clips kind) {
  if (kind == Trial::kSpoken) return spoken_clips();
  if (kind == Trial::kInRooms) return room_clips();
  if (kind == Trial::kAtCloseMicrophones) return close_clips();
  return kind == Trial::kMixed ? clips() : panned_clips();
}

Check stems_check(const Method& method, const Trial& trial) {
  const bool is_mixed = trial.clips == Trial::kMixed || trial.clips == Trial::kSpoken;
  std::string text = "method=" + method.name;
  const Configuration usual(settings_of(text));
  // Small sizes keep the reference quick.
  for (const std::string size : {"window=256", "iterations=20", "components=6", "restarts=1"}) {
    if (is_mixed && usual.takes(size.substr(0, size.find('=')))) text += " " + size;
  }
  return {"stems: " + method.name + " " + trial.settings,
          trial.clips == Trial::kPannedForBinaryMasks ? kBinaryTolerance : kStemTolerance,
          [=, guide = method.guide,
           settings = settings_of(text + " " + trial.settings)](Engine& engine) {
            if (guide != Guide::none) return stems_of({guided_stems(engine, guide, settings)});
            return stems_of(engine.separate(clips_for(trial.clips), settings));
          },
          usual.takes("components") || trial.clips == Trial::kInRooms ? kReducedTolerance : 0};
}

Check dictionary_check(const std::string& name, bool learn_both) {
  return {name, kStemTolerance,
          [learn_both](Engine& engine) {
            Settings settings = settings_of(learn_both ? "" : "components=3 restarts=1");
            settings.iterations = 20;
            const auto add = [&](const std::string& stem, const std::vector<float>& samples) {
              settings.dictionaries.push_back(
                  learn(engine, std::vector<Audio>{{kLowRate, 1, samples}},
                        settings_of("window=256 iterations=20 components=4")));
              settings.dictionaries.back().name = stem;
            };
            add("melody", synthetic_melody(kLowRate, 6000));
            if (learn_both) add("drums", synthetic_drums(kLowRate, 3000));
            return stems_of({engine.separate(synthetic_mixture(kLowRate, 5000), settings)});
          },
          kReducedTolerance};
}

/// The shares, from which the turns follow by thresholds.
Check diarization_check() {
  return {"shares of the seats in a meeting", kStemTolerance, [](Engine& engine) {
            constexpr Index kSteps = 4 * kWindowSteps;
            const Audio meeting =
                synthetic_meeting(kLowRate, Index{4} * kLowRate, {{"a", 0, 2.1}, {"b", 2, 4}}, 3)
                    .mixture;
            Backend& backend = *engine.state().backend;
            const StepFeatures features =
                measure_steps(backend, engine.state().workers, view_of(meeting), {{0, kSteps}});
            const StepSets halves = StepSets::NullaryExpr(
                2, kSteps, [](Index k, Index t) { return 2 * t / kSteps == k ? 1.0F : 0.0F; });
            const Table shares = SetSignatures(backend, features, halves).shares();
            const Voiceprint voice = features.voice.voiceprint_of(halves.row(0));
            return std::vector{matrix_from(shares), matrix_from(voice.envelope_db)};
          }};
}

}  // namespace

Settings settings_of(const std::string& text) {
  Settings settings;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    const std::size_t equals = word.find('=');
    parse_setting(settings, word.substr(0, equals), word.substr(equals + 1));
  }
  return settings;
}

std::vector<Check> method_checks() {
  std::vector<Check> checks;
  for (const Method& method : methods()) {
    for (const Trial& trial : method.trials) checks.push_back(stems_check(method, trial));
  }
  checks.push_back(dictionary_check("stems: two learned dictionaries", true));
  checks.push_back(dictionary_check("stems: a learned dictionary and free atoms", false));
  checks.push_back(diarization_check());
  return checks;
}

}  // namespace unweave
