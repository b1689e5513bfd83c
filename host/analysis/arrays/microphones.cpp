#include "host/analysis/arrays/microphones.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace unweave {
namespace {

using Square = std::vector<std::vector<double>>;

constexpr Index kMostSteps = 1 << 14;

// Parts of the loudest channel's power.
constexpr double kDeadBelow = 1e-5;
constexpr double kWeakBelow = 0.1;
/// Of a channel's own power, what earlier ones leave unexplained.
constexpr double kDependentBelow = 1e-6;

/// The lower triangle of the covariance of the steps between samples. Steps ignore an offset, and
/// favour the high frequencies, at which close microphones differ.
Square step_covariance(const Audio& audio) {
  const Index channels = audio.channels;
  Square sums(channels, std::vector<double>(channels));
  std::vector<double> steps(channels);
  for (Index t = 1; t < audio.frames(); t += ceil_div(audio.frames(), kMostSteps) | 1) {
    const float* frame = &audio.samples[t * channels];
    for (Index m = 0; m < channels; ++m) {
      steps[m] = double{frame[m]} - frame[m - channels];
      for (Index j = 0; j <= m; ++j) sums[m][j] += steps[m] * steps[j];
    }
  }
  return sums;
}

/// Those that hold their peak for some samples in a row, time and again.
std::vector<bool> clipped_channels(const Audio& audio) {
  constexpr Index kLeastFlatSteps = 8;
  constexpr Index kFramesPerFlatStep = 2000;
  const Index channels = audio.channels;
  std::vector<float> peaks(channels);
  std::vector<Index> flat_steps(channels);
  for (Index t = 1; t < audio.frames(); ++t) {
    const float* frame = &audio.samples[t * channels];
    for (Index m = 0; m < channels; ++m) {
      constexpr float kNearPeak = 0.999F;
      const float size = std::abs(frame[m]);
      if (size < kNearPeak * peaks[m]) continue;
      if (kNearPeak * size > peaks[m]) flat_steps[m] = 0;
      peaks[m] = std::max(peaks[m], size);
      flat_steps[m] += frame[m] == frame[m - channels] ? 1 : 0;
    }
  }
  std::vector<bool> clipped(channels);
  for (Index m = 0; m < channels; ++m)
    clipped[m] = flat_steps[m] >= std::max(kLeastFlatSteps, audio.frames() / kFramesPerFlatStep);
  return clipped;
}

struct Silences {
  std::vector<Index>
      dropouts;  ///< of each channel: stretches in which it is flat, and others are not
  Index sounding_frames = 0;
};

/// `mean_step` is the mean square of the loudest channel's steps.
Silences find_silences(const Audio& audio, double mean_step) {
  constexpr Index kStretch = 256;
  constexpr double kAudiblePart = 1e-3;
  const Index channels = audio.channels;
  Silences found{std::vector<Index>(channels)};
  std::vector<Index> flat;
  for (Index first = 1; first < audio.frames(); first += kStretch) {
    const Index count = std::min(kStretch, audio.frames() - first);
    const float* x = &audio.samples[first * channels];
    flat.clear();
    for (Index m = 0; m < channels; ++m) {
      Index t = 0;
      while (t < count && x[t * channels + m] == x[m - channels]) ++t;
      if (t == count) flat.push_back(m);
    }
    if (std::ssize(flat) == channels) continue;
    found.sounding_frames += count;
    if (flat.empty() || count < kStretch) continue;
    double steps = 0;
    for (Index i = 0; i < count * channels; ++i) steps += std::pow(x[i] - x[i - channels], 2);
    if (steps < kAudiblePart * mean_step * static_cast<double>(count * channels)) continue;
    for (const Index m : flat) ++found.dropouts[m];
  }
  return found;
}

/// Names the working channels that have a fault, and mutes them if `least` are then left.
void mute(Microphones& found, const std::function<bool(Index)>& has_fault, const char* fault,
          Index least, std::span<const Index> picked) {
  std::vector<Index> faulty;
  std::ranges::copy_if(found.working, std::back_inserter(faulty), has_fault);
  for (const Index m : faulty)
    found.faults.push_back(fmt::format("channel {} {}", number_of(m, picked), fault));
  if (std::ssize(found.working) - std::ssize(faulty) < least) return;
  std::erase_if(found.working, has_fault);
  found.muted.insert(found.muted.end(), faulty.begin(), faulty.end());
}

std::string dependence(const Square& sums, Index m, std::span<const Index> picked) {
  for (Index j = 0; j < m; ++j) {
    if (sums[m][j] * sums[m][j] > (1 - 2 * kDependentBelow) * sums[m][m] * sums[j][j])
      return fmt::format("channel {} is a copy of channel {}, and adds nothing",
                         number_of(m, picked), number_of(j, picked));
  }
  return fmt::format("channel {} is a mix of earlier channels, and adds nothing",
                     number_of(m, picked));
}

}  // namespace

Microphones inspect_microphones(const Audio& audio, std::span<const Index> picked) {
  const Index channels = audio.channels;
  const Square sums = step_covariance(audio);
  double loudest = 0;
  for (Index m = 0; m < channels; ++m) loudest = std::max(loudest, sums[m][m]);
  if (loudest == 0) return {.faults = {"it is silent"}};

  Microphones found;
  Square left = sums;  // what the channels before m do not explain
  for (Index m = 0; m < channels; ++m) {
    if (sums[m][m] < kDeadBelow * loudest) {
      found.faults.push_back(fmt::format("channel {} is dead", number_of(m, picked)));
    } else if (left[m][m] < kDependentBelow * sums[m][m]) {
      found.faults.push_back(dependence(sums, m, picked));
    } else {
      found.working.push_back(m);
      for (Index i = m + 1; i < channels; ++i) {
        for (Index j = m + 1; j <= i; ++j) left[i][j] -= left[i][m] * left[j][m] / left[m][m];
      }
    }
  }
  const Silences silences =
      find_silences(audio, loudest / static_cast<double>(std::min(audio.frames(), kMostSteps)));
  found.sounding_frames = silences.sounding_frames;
  mute(
      found, [&](Index m) { return silences.dropouts[m] > 0; }, "drops out", 2, picked);
  const std::vector<bool> clipped = clipped_channels(audio);
  mute(
      found, [&](Index m) { return clipped[m]; }, "is clipped", 3, picked);
  const auto power = [&](Index m) { return sums[m][m]; };
  const double enough = kWeakBelow * power(std::ranges::max(found.working, {}, power));
  found.reference =
      *std::ranges::find_if(found.working, [&](Index m) { return power(m) >= enough; });
  return found;
}

}  // namespace unweave
