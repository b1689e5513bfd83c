#include "host/core/calls.hpp"
#include "host/driver/joiner.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/midi/midi.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// `pick` holds the samples if channels are picked. Only those are checked, since a broken one is a
/// reason to pick.
AudioSource checked_pick(const Audio& audio, const Configuration& configuration, Audio& pick) {
  check_frames(audio);
  const Audio& own = configuration.channels.empty()
                         ? audio
                         : pick = picked_channels(audio, configuration.channels);
  check_audio(own, 0, configuration.channels);
  return view_of(own);
}

std::vector<Separation> separate_audio(Engine::State& state, const Configuration& configuration,
                                       std::span<const Audio> mixtures,
                                       const Guidance& guidance = {}) try {
  std::vector<Audio> picks(mixtures.size());
  std::vector<Recording> recordings;
  check_each_input(std::ssize(mixtures), "clip", [&](Index i) {
    recordings.push_back({checked_pick(mixtures[i], configuration, picks[i]), guidance});
  });
  return separate_all(state, configuration, recordings);
} catch (const std::bad_alloc&) {
  throw OutOfMemory("out of memory");
}

}  // namespace

Separation Engine::separate(const Audio& mixture, const Settings& settings) {
  return std::move(separate(std::span(&mixture, 1), settings).front());
}

std::vector<Separation> Engine::separate(std::span<const Audio> mixtures,
                                         const Settings& settings) {
  const Configuration configuration(settings);
  configuration.check_needs_no_guide();
  return separate_audio(*state_, configuration, mixtures);
}

Diarization Engine::diarize(const Audio& meeting, const Settings& settings) try {
  const Configuration configuration(settings_to_diarize(settings));
  Audio pick;
  return Driver(*state_, configuration, 0).find_turns(checked_pick(meeting, configuration, pick));
} catch (const std::bad_alloc&) {
  throw OutOfMemory("out of memory");
}

Separation Engine::separate_speakers(const Audio& meeting, std::span<const Turn> turns,
                                     const Settings& settings) {
  const Configuration configuration(with_method_for(Guide::turns, settings, "separate_speakers"));
  return std::move(
      separate_audio(*state_, configuration, {&meeting, 1}, {.turns = {turns.begin(), turns.end()}})
          .front());
}

Separation Engine::separate_parts(const Audio& mixture, const MusicScore& score,
                                  const Settings& settings) {
  const Configuration configuration(with_method_for(Guide::score, settings, "a score"));
  try {
    check_score(score);
  } catch (const InputError& error) {
    throw InputError(std::string("its score: ") + error.what());
  }
  return std::move(separate_audio(*state_, configuration, {&mixture, 1},
                                  {.score = std::make_shared<MusicScore>(score)})
                       .front());
}

Separation Engine::refine(const Audio& mixture, std::span<const Stem> estimates,
                          const Settings& settings) {
  check_frames(mixture);
  Guidance guidance;
  for (const auto& [name, audio] : estimates) {
    check_audio_of("its guide " + name, audio);
    check_estimate(name, shape_of(audio), shape_of(mixture));
    guidance.estimates.push_back({name, view_of(audio)});
  }
  check_estimate_names(names_of(guidance.estimates));
  const Configuration configuration(with_method_for(Guide::estimates, settings, "a guide"));
  return std::move(separate_audio(*state_, configuration, {&mixture, 1}, guidance).front());
}

}  // namespace unweave
