#include "host/methods/rooms/microphones.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

namespace unweave {
namespace {

using Square = std::vector<std::vector<double>>;

// Parts of the loudest channel's power.
constexpr double kDeadBelow = 1e-5;
constexpr double kWeakBelow = 0.1;
/// Of a channel's own power, what earlier ones leave unexplained.
constexpr double kDependentBelow = 1e-6;

/// Whether it holds its peak for some samples in a row, time and again.
bool is_clipped(const std::vector<StepSummary>& segments, Index frames) {
  constexpr Index kLeastFlatSteps = 8;
  constexpr Index kFramesPerFlatStep = 2000;
  const float peak = std::ranges::max(segments, {}, &StepSummary::peak).peak;
  Index flat_steps = 0;
  for (const StepSummary& own : segments)
    flat_steps += own.peak >= StepSummary::kNearPeak * peak ? own.flat_at_peak : 0;
  return flat_steps >= std::max(kLeastFlatSteps, frames / kFramesPerFlatStep);
}

struct Silences {
  std::vector<Index>
      dropouts;  ///< of each channel: segments in which it is flat, and others are not
  Index sounding_frames = 0;
  IndexRange unpadded = {};
};

/// `mean_step` is the mean square of the loudest channel's steps.
Silences find_silences(const Steps& steps, double mean_step) {
  constexpr double kAudiblePart = 1e-3;
  const Index channels = std::ssize(steps.summaries);
  Silences found{std::vector<Index>(channels)};
  std::vector<Index> flat;
  for (Index n = 0; n < Steps::segments_in(steps.frames); ++n) {
    const Index count = Steps::segment(n, steps.frames).count;
    flat.clear();
    double squares = 0;
    for (Index m = 0; m < channels; ++m) {
      squares += steps.summaries[m][n].squares;
      if (steps.summaries[m][n].squares == 0) flat.push_back(m);
    }
    if (std::ssize(flat) == channels) continue;
    const IndexRange own = Steps::segment(n, steps.frames);
    if (found.sounding_frames == 0) found.unpadded.first = own.first - 1;
    found.unpadded.count = own.end() - found.unpadded.first;
    found.sounding_frames += count;
    if (count < StepSummary::kFrames ||
        squares < kAudiblePart * mean_step * static_cast<double>(count * channels))
      continue;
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

Microphones inspect_microphones(const Steps& steps, std::span<const Index> picked) {
  const Square& sums = steps.products;
  const Index channels = std::ssize(sums);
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
  const Silences silences = find_silences(
      steps, loudest / static_cast<double>(std::min(steps.frames, Steps::kMostInProducts)));
  found.sounding_frames = silences.sounding_frames;
  found.unpadded = silences.unpadded;
  found.dropouts = silences.dropouts;
  mute(
      found, [&](Index m) { return silences.dropouts[m] > 0; }, "drops out", 2, picked);
  mute(
      found, [&](Index m) { return is_clipped(steps.summaries[m], steps.frames); }, "is clipped", 3,
      picked);
  const auto power = [&](Index m) { return sums[m][m]; };
  const double enough = kWeakBelow * power(std::ranges::max(found.working, {}, power));
  found.reference =
      *std::ranges::find_if(found.working, [&](Index m) { return power(m) >= enough; });
  return found;
}

void mute_hissing(Microphones& found, const LevelChanges& levels, std::span<const Index> picked) {
  const std::vector<Index> working = found.working;
  const auto is_alone = [&](Index m) {
    return std::ranges::none_of(
        working, [&](Index other) { return other != m && levels.are_related(m, other); });
  };
  // Then nothing tells a broken microphone from one that hears a noise.
  if (std::ranges::all_of(working, is_alone)) return;
  mute(
      found, [&](Index m) { return levels.is_steady(m) && is_alone(m); }, "gives only noise", 2,
      picked);
  if (std::ranges::count(found.working, found.reference) == 0)
    found.reference = found.working.front();
}

}  // namespace unweave
