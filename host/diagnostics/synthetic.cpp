#include "host/diagnostics/synthetic.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "kernels/operations/stereo.hpp"
#include "kernels/random.hpp"

namespace unweave {

std::vector<Matrix> random_matrices(const std::vector<Shape>& shapes, std::uint64_t seed,
                                    float low) {
  std::vector<Matrix> matrices;
  for (const Shape& shape : shapes) {
    const std::uint64_t stream = derive_seed(seed, matrices.size());
    std::vector<float>& values = matrices.emplace_back(shape.rows, shape.cols).values;
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = low + (1 - low) * random_unit(stream, i);
    }
  }
  return matrices;
}

std::vector<float> synthetic_melody(int sample_rate, Index frames) {
  constexpr double kNoteSeconds = 0.7;
  constexpr double kFadeSeconds = 0.05;
  constexpr std::array kSemitones = {0, 7, 3, 10, 5};
  std::vector<float> samples(frames);
  for (Index i = 0; i < frames; ++i) {
    const double time = static_cast<double>(i) / sample_rate;
    const auto note = static_cast<std::size_t>(time / kNoteSeconds);
    const double since = std::fmod(time, kNoteSeconds);
    const double hz = 220 * std::exp2(kSemitones[note % kSemitones.size()] / 12.0);
    const double envelope = std::min(std::min(since, kNoteSeconds - since) / kFadeSeconds, 1.0);
    double sum = 0;
    for (int harmonic = 1; harmonic <= 5 && 2 * harmonic * hz < sample_rate; ++harmonic) {
      sum += std::sin(2 * std::numbers::pi * harmonic * hz * since) / harmonic;
    }
    samples[i] = static_cast<float>(0.1 * envelope * sum);
  }
  return samples;
}

std::vector<float> synthetic_drums(int sample_rate, Index frames) {
  constexpr double kBeatSeconds = 0.31;
  constexpr double kDecaySeconds = 0.03;
  std::vector<float> samples(frames);
  for (Index i = 0; i < frames; ++i) {
    const double since = std::fmod(static_cast<double>(i) / sample_rate, kBeatSeconds);
    samples[i] = static_cast<float>(std::exp(-since / kDecaySeconds) * (random_unit(1, i) - 0.5));
  }
  return samples;
}

Audio synthetic_mixture(int sample_rate, Index frames, int channels) {
  const std::vector<float> melody = synthetic_melody(sample_rate, frames);
  const std::vector<float> drums = synthetic_drums(sample_rate, frames);
  Audio audio{sample_rate, channels, {}};
  for (Index i = 0; i < frames; ++i) {
    for (int channel = 0; channel < channels; ++channel) {
      audio.samples.push_back(melody[i] + drums[i] / static_cast<float>(1 + 2 * channel));
    }
  }
  return audio;
}

std::vector<float> synthetic_voice(int sample_rate, Index frames, std::uint64_t seed) {
  const double syllable_seconds = 0.25 + 0.2 * random_unit(seed, 0);
  std::vector<float> samples(frames);
  for (Index i = 0; i < frames; ++i) {
    const double time = static_cast<double>(i) / sample_rate;
    const auto syllable = static_cast<std::uint64_t>(time / syllable_seconds);
    const double since = std::fmod(time, syllable_seconds);
    const std::uint64_t own = derive_seed(seed, syllable + 1);
    const double hz = 120 + 250 * random_unit(own, 0);
    const double glide = 0.4 * (random_unit(own, 1) - 0.5);
    const double peak = 0.04 + 0.1 * random_unit(own, 2);
    double sum = 0;
    for (int harmonic = 1; harmonic <= 8 && 2.2 * harmonic * hz < sample_rate; ++harmonic)
      sum +=
          std::sin(2 * std::numbers::pi * harmonic * hz * since * (1 + glide * since)) / harmonic;
    samples[i] =
        static_cast<float>(peak * std::sin(std::numbers::pi * since / syllable_seconds) * sum);
  }
  return samples;
}

Audio synthetic_panorama(int sample_rate, Index frames, const std::vector<double>& angles) {
  Audio audio{sample_rate, 2, std::vector<float>(2 * frames)};
  for (std::size_t j = 0; j < angles.size(); ++j) {
    const std::vector<float> voice = synthetic_voice(sample_rate, frames, j);
    for (Index i = 0; i < frames; ++i) {
      audio.samples[2 * i] += static_cast<float>(voice[i] * std::cos(angles[j] * kDegree));
      audio.samples[2 * i + 1] += static_cast<float>(voice[i] * std::sin(angles[j] * kDegree));
    }
  }
  return audio;
}

}  // namespace unweave
