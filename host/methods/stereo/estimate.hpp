// Finds the directions in a stereo recording. docs/stereo.md has the equations.
#pragma once

#include <string>

#include "host/methods/stereo/peaks.hpp"

namespace unweave {

constexpr Circle kAngles{kLowestAngle, kAnglePeriod, 720};
constexpr double kMostDiffuseness = 0.5;

struct DirectionEstimate {
  std::vector<double> histogram;  ///< over kAngles
  std::vector<Peak> peaks;        ///< those that could be a source, the likeliest first
  Index distinct = 0;             ///< how many of them, from the first on, surely are
  double spread_db = 0;           ///< of the purest bins; reverberation raises it
  bool delayed = false;           ///< one channel lags the other, as with spaced microphones
  bool one_signal = false;        ///< the channels are copies of each other, up to a gain

  /// With a peak of 1, unless nothing sounds.
  std::vector<double> relative_histogram() const;
  /// Whether the sources are points, and not zones.
  bool is_dry() const;
  /// Why so many sources cannot be told apart by direction, or nothing.
  std::string obstacle(Index sources) const;
  /// DiffuseModel::diffuseness
  double diffuseness() const;
};

/// What one clip has to say about its directions.
struct Votes {
  std::vector<std::vector<double>> angles;  ///< over kAngles, for each of its segments
  std::vector<double> spreads;
  double quadrature = 0;
  double second_signal = 0;
};

/// Those of each clip, which has two of the signals.
std::vector<Votes> collect_votes(Backend& backend, const Batch& pairs, int sample_rate);
/// Those of a recording, from those of its blocks in order, and the blocks' mean squares.
Votes merged_votes(const std::vector<Votes>& blocks, const std::vector<double>& powers);
DirectionEstimate estimate_from(Votes votes);

/// total += weight · more. An empty total starts at zero.
void add_histogram(std::vector<double>& total, const std::vector<double>& more, double weight = 1);

/// `segments` histograms for each item, each over an equal part of its rows.
std::vector<std::vector<double>> summed_histograms(Backend& backend, const Batch& values,
                                                   const Batch& weights, Circle circle,
                                                   Index segments = 1);

}  // namespace unweave
