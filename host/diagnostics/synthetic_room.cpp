#include "host/diagnostics/synthetic_room.hpp"

#include <cmath>
#include <numbers>

#include "host/diagnostics/synthetic.hpp"
#include "host/io/audio/convert.hpp"
#include "host/methods/meetings/meeting.hpp"
#include "kernels/random.hpp"

namespace unweave {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

/// A plane wave from `angle`. The ring is eight samples wide, and delays are whole samples.
void add_wave(Audio& image, const std::vector<float>& voice, double angle, Index delay,
              float gain) {
  constexpr double kRadius = 4;
  for (int m = 0; m < image.channels; ++m) {
    const Index lag =
        delay + std::llround(kRadius * (1 + std::cos(angle - kTurn * m / image.channels)));
    for (Index i = lag; i < std::ssize(voice); ++i)
      image.samples[i * image.channels + m] += gain * voice[i - lag];
  }
}

}  // namespace

SyntheticRoom synthetic_room(int sample_rate, const std::vector<std::vector<float>>& voices,
                             int microphones, double echo_seconds, std::uint64_t seed) {
  constexpr int kEchoes = 24;
  constexpr float kHiss = 0.006F;
  const Audio silence{sample_rate, microphones, std::vector<float>(voices[0].size() * microphones)};
  SyntheticRoom room{silence, std::vector(voices.size(), silence)};
  // A pair of microphones hears no difference between its two sides.
  const double sector = (microphones == 2 ? kTurn / 2 : kTurn) / static_cast<double>(voices.size());
  for (std::size_t n = 0; n < voices.size(); ++n) {
    add_wave(room.images[n], voices[n], sector * (static_cast<double>(n) + 0.4), 0, 1);
    for (int echo = 1; echo <= kEchoes; ++echo) {
      const std::uint64_t own = derive_seed(derive_seed(seed, n), echo);
      const float part = (static_cast<float>(echo) + random_unit(own, 0)) / kEchoes;
      add_wave(room.images[n], voices[n], kTurn * random_unit(own, 1),
               std::llround(part * echo_seconds * sample_rate),
               (random_unit(own, 2) < 0.5 ? -0.3F : 0.3F) * std::exp(-3 * part));
    }
  }
  for (std::size_t i = 0; i < silence.samples.size(); ++i) {
    room.mixture.samples[i] = kHiss * (random_unit(~seed, i) - 0.5F);
    for (const Audio& image : room.images) room.mixture.samples[i] += image.samples[i];
  }
  return room;
}

std::vector<float> synthetic_talker(int sample_rate, Index frames, std::uint64_t seed) {
  const double syllable_seconds = 0.17 + 0.12 * random_unit(seed, 0);
  std::vector<float> samples = synthetic_voice(sample_rate, frames, seed);
  for (Index i = 0; i < frames; ++i) {
    const double syllables =
        static_cast<double>(i) / sample_rate / syllable_seconds + random_unit(seed, 1);
    const float loudness = random_unit(seed + 1, static_cast<std::uint64_t>(syllables));
    samples[i] = (samples[i] / 2 + 0.5F * (random_unit(~seed, i) - 0.5F)) * loudness *
                 static_cast<float>(std::exp(-5 * std::fmod(syllables, 1.0)));
  }
  return samples;
}

SyntheticRoom synthetic_room(int sample_rate, Index frames, int talkers, int microphones,
                             std::uint64_t seed) {
  std::vector<std::vector<float>> voices(talkers);
  for (int n = 0; n < talkers; ++n)
    voices[n] = synthetic_talker(sample_rate, frames, derive_seed(seed, 100 + n));
  return synthetic_room(sample_rate, voices, microphones, 0.03, seed);
}

SyntheticRoom synthetic_meeting(int sample_rate, Index frames, const std::vector<Turn>& turns,
                                int microphones, std::uint64_t seed) {
  std::vector<std::vector<float>> voices;
  for (const std::string& speaker : speakers_of(turns)) {
    const std::vector<float> talk =
        synthetic_talker(sample_rate, frames, derive_seed(seed, 100 + voices.size()));
    std::vector<float>& voice = voices.emplace_back(frames);
    for (const Turn& turn : turns) {
      const IndexRange own = frames_of(turn, {sample_rate, 1, frames});
      if (turn.speaker == speaker)
        std::copy_n(talk.begin() + own.first, own.count, voice.begin() + own.first);
    }
  }
  return synthetic_room(sample_rate, voices, microphones, 0.008, seed);
}

std::vector<Stem> rough_estimates(const SyntheticRoom& room) {
  const std::vector<Index> first = {0};
  const Audio all = picked_channels(room.mixture, first);
  std::vector<Stem> estimates;
  for (const Audio& image : room.images) {
    Audio own = picked_channels(image, first);
    for (std::size_t i = 0; i < own.samples.size(); ++i)
      own.samples[i] = std::lerp(own.samples[i], all.samples[i], 0.4F);
    estimates.push_back({"talker_" + std::to_string(estimates.size() + 1), std::move(own)});
  }
  return estimates;
}

}  // namespace unweave
