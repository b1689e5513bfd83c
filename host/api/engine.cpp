#include "unweave/engine.hpp"

#include <map>

#include "host/core/calls.hpp"
#include "host/io/audio/check.hpp"
#include "host/separation/driver/blocks.hpp"
#include "host/separation/driver/clips.hpp"
#include "host/separation/driver/footprint.hpp"
#include "host/system/memory.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

Separation separate_long(Engine::State& state, const Audio& mixture, const Settings& settings) {
  const auto read = [&](IndexRange range) {
    const auto first = mixture.samples.begin() + range.first * mixture.channels;
    return Audio{
        mixture.sample_rate, mixture.channels, {first, first + range.count * mixture.channels}};
  };
  std::vector<Stem> stems;
  const auto append = [&](std::vector<Stem> piece) {
    if (stems.empty()) {
      stems = std::move(piece);
      for (Stem& stem : stems) stem.audio.samples.reserve(mixture.samples.size());
      return;
    }
    for (std::size_t n = 0; n < stems.size(); ++n) {
      std::vector<float>& samples = stems[n].audio.samples;
      samples.insert(samples.end(), piece[n].audio.samples.begin(), piece[n].audio.samples.end());
    }
  };
  BatchLimit limit(state, usable_memory() / 2);
  Separation separation =
      separate_in_blocks(state, {shape_of(mixture), read}, settings, limit, append).separation;
  separation.stems = std::move(stems);
  return separation;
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

void Engine::set_keep_going(std::function<bool()> keep_going) {
  state_->backend->cancellation_point = {cancellation_by(std::move(keep_going))};
}

Separation Engine::separate(const Audio& mixture, const Settings& settings) {
  return std::move(separate(std::span(&mixture, 1), settings).front());
}

std::vector<Separation> Engine::separate(std::span<const Audio> mixtures,
                                         const Settings& settings) {
  check_settings(settings);
  check_each_input(std::ssize(mixtures), "clip", [&](Index i) { check_audio(mixtures[i]); });
  std::vector<Separation> separations(mixtures.size());
  try {
    std::map<std::pair<int, int>, std::vector<const Audio*>> alike;
    for (const Audio& mixture : mixtures) {
      if (takes_blocks(shape_of(mixture), settings)) {
        separations[&mixture - mixtures.data()] = separate_long(*state_, mixture, settings);
      } else {
        alike[{mixture.sample_rate, mixture.channels}].push_back(&mixture);
      }
    }
    for (const auto& [format, group] : alike) {
      fill_in_batches(
          *state_, mixtures, group, separations,
          [&](const Audio& clip) { return footprint(shape_of(clip), settings); },
          [&](auto clips) { return separate_clips(*state_, clips, settings); });
    }
  } catch (const std::bad_alloc&) {
    throw OutOfMemory("out of memory");
  }
  return separations;
}

}  // namespace unweave
