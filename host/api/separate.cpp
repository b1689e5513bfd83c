#include "host/core/calls.hpp"
#include "host/driver/joiner.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

std::vector<Separation> separate_audio(Engine::State& state, const Configuration& configuration,
                                       std::span<const Audio> mixtures,
                                       const Guidance& guidance = {}) try {
  std::vector<Audio> picks(configuration.channels.empty() ? 0 : mixtures.size());
  std::vector<Recording> recordings;
  // Only the picked channels are checked, since a broken one is a reason to pick.
  check_each_input(std::ssize(mixtures), "clip", [&](Index i) {
    check_frames(mixtures[i]);
    if (!picks.empty()) picks[i] = picked_channels(mixtures[i], configuration.channels);
    const Audio& own = picks.empty() ? mixtures[i] : picks[i];
    check_audio(own, 0, configuration.channels);
    recordings.push_back({view_of(own), guidance});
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

Separation Engine::separate_speakers(const Audio& meeting, std::span<const Turn> turns,
                                     const Settings& settings) {
  const Configuration configuration(with_method_for(Guide::turns, settings, "separate_speakers"));
  return std::move(
      separate_audio(*state_, configuration, {&meeting, 1}, {.turns = {turns.begin(), turns.end()}})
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
