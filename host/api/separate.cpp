#include "host/core/calls.hpp"
#include "host/io/audio/check.hpp"
#include "host/io/audio/convert.hpp"
#include "host/separation/driver/driver.hpp"
#include "host/system/memory.hpp"
#include "unweave/engine.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

Separation separate_long(Driver& driver, const Audio& mixture) {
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
  Separation separation = driver.separate_in_blocks({shape_of(mixture), read}, append).separation;
  separation.stems = std::move(stems);
  return separation;
}

/// Only the picked channels are checked, since a broken one is a reason to pick.
std::vector<Audio> checked_picks(std::span<const Audio> mixtures, std::span<const Index> channels) {
  std::vector<Audio> picks(mixtures.size());
  check_each_input(std::ssize(mixtures), "clip", [&](Index i) {
    check_frames(mixtures[i]);
    picks[i] = picked_channels(mixtures[i], channels);
    check_audio(picks[i], 0, channels);
  });
  return picks;
}

}  // namespace

Separation Engine::separate(const Audio& mixture, const Settings& settings) {
  return std::move(separate(std::span(&mixture, 1), settings).front());
}

std::vector<Separation> Engine::separate(std::span<const Audio> mixtures,
                                         const Settings& settings) {
  check_settings(settings);
  if (!settings.channels)
    check_each_input(std::ssize(mixtures), "clip", [&](Index i) { check_audio(mixtures[i]); });
  std::vector<Separation> separations(mixtures.size());
  const auto is_long = [&](const Audio& mixture) {
    return takes_blocks(shape_of(mixture), settings);
  };
  try {
    std::vector<Audio> picks;
    if (settings.channels) mixtures = picks = checked_picks(mixtures, *settings.channels);
    // One clip is one batch whatever the budget, and reading that takes longer than a short clip
    // does.
    Driver driver(*state_, settings,
                  mixtures.size() == 1 && !is_long(mixtures[0]) ? 0 : usable_memory() / 2);
    std::deque<const Audio*> clips;
    for (const Audio& mixture : mixtures) {
      if (!is_long(mixture)) {
        clips.push_back(&mixture);
      } else {
        separations[&mixture - mixtures.data()] = separate_long(driver, mixture);
      }
    }
    while (!clips.empty()) {
      const auto batch = driver.take_batch(clips, std::ssize(clips), std::identity());
      driver.separate(
          batch,
          [&](Index i, Result result) {
            separations[batch[i] - mixtures.data()] = std::move(result.separation);
          },
          [](Index) { throw; });
    }
  } catch (const std::bad_alloc&) {
    throw OutOfMemory("out of memory");
  }
  return separations;
}

}  // namespace unweave
