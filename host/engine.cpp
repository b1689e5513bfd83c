#include "unweave/engine.hpp"

#include <map>

#include "host/audio/check.hpp"
#include "host/audio/signals.hpp"
#include "host/backends.hpp"
#include "host/methods/method.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Separates clips of one rate and one number of channels.
std::vector<Separation> separate_alike(Engine::State& state, const std::vector<const Audio*>& clips,
                                       const Settings& settings) {
  const Index channels = clips.front()->channels;
  std::vector<double> levels(clips.size());
  std::vector<Matrix> signals(clips.size() * channels);
  state.workers.for_each(std::ssize(clips), [&](Index clip) {
    levels[clip] = level_of(*clips[clip]);
    for (Index channel = 0; channel < channels; ++channel) {
      signals[clip * channels + channel] = channel_of(*clips[clip], channel, 1 / levels[clip]);
    }
  });
  const Mixtures mixtures{*state.backend, state.workers, clips.front()->sample_rate, channels,
                          state.backend->upload(signals)};
  signals.clear();

  std::vector<Estimate> estimates = method_for(settings).separate(mixtures, settings);

  std::vector<Separation> separations(clips.size());
  state.workers.for_each(std::ssize(clips), [&](Index clip) {
    Estimate estimate = std::move(estimates[clip]);
    const std::vector<std::string> names = stem_names(
        settings, estimate.angles.empty() ? source_count(settings) : std::ssize(estimate.angles));
    separations[clip] = {{},
                         std::move(estimate.factors),
                         estimate.angles,
                         estimate.method.empty() ? method_for(settings).name : estimate.method,
                         estimate.reason,
                         estimate.warnings,
                         std::move(estimate.costs)};
    for (Index n = 0; n < std::ssize(names); ++n) {
      separations[clip].stems.push_back(
          {names[n], interleave(*clips[clip], &estimate.signals[n * channels], levels[clip])});
    }
  });
  return separations;
}

}  // namespace

Engine::Engine(const EngineOptions& options) : state_(std::make_unique<State>(options)) {}
Engine::Engine(Engine&& other) noexcept = default;
Engine& Engine::operator=(Engine&& other) noexcept = default;
Engine::~Engine() = default;

const std::string& Engine::backend() const {
  return state_->name;
}

std::string Engine::device() const {
  return state_->backend->device();
}

const std::string& Engine::fallback_reason() const {
  return state_->fallback_reason;
}

Separation Engine::separate(const Audio& mixture, const Settings& settings) {
  return std::move(separate(std::span(&mixture, 1), settings).front());
}

std::vector<Separation> Engine::separate(std::span<const Audio> mixtures,
                                         const Settings& settings) {
  check_settings(settings);
  std::map<std::pair<int, int>, std::vector<const Audio*>> alike;
  for (const Audio& mixture : mixtures) {
    check_audio(mixture);
    alike[{mixture.sample_rate, mixture.channels}].push_back(&mixture);
  }
  std::vector<Separation> separations(mixtures.size());
  try {
    for (const auto& [format, clips] : alike) {
      std::vector<Separation> done = separate_alike(*state_, clips, settings);
      for (std::size_t i = 0; i < clips.size(); ++i) {
        separations[clips[i] - mixtures.data()] = std::move(done[i]);
      }
    }
  } catch (const std::bad_alloc&) {
    throw OutOfMemory("out of memory");
  }
  return separations;
}

}  // namespace unweave
