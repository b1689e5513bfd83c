// What a separator takes and gives: a batch of clips on the back end, and an estimate for each.
#pragma once

#include <array>
#include <numeric>

#include "host/core/coefficients.hpp"
#include "host/core/groups.hpp"
#include "host/io/audio/audio_source.hpp"
#include "host/system/names.hpp"
#include "kernels/backend.hpp"
#include "unweave/engine.hpp"

namespace unweave {

/// The items of those clips, where each clip has so many in a row.
std::vector<Index> items_of(const std::vector<Index>& clips, Index each);

/// A part of a recording that is separated in one piece. A short clip is one block.
struct Block {
  IndexRange context;  ///< what the method is given; with no frames, the stems are silent
  IndexRange output;   ///< the part of that which goes into the stems
};

/// One clip of a batch, as it was before it came to the back end.
struct SourceBlock {
  const AudioSource* source;
  Block block;
  float peak = 0;     ///< of its context, which is divided by the level of that
  double energy = 0;  ///< of its output range
};

/// Clips of one rate and one number of channels, on the back end. Each has a peak near 1.
struct Mixtures {
  Backend& backend;
  const Workers& workers;  ///< for what is done on the host
  int sample_rate;
  Index channels;
  Batch signals;                         ///< clip by clip, channel by channel
  std::vector<SourceBlock> blocks = {};  ///< none for signals that a method has made
  std::span<const Index> picked = {};    ///< as in Settings::channels, for messages
  bool record_costs = false;             ///< as in Settings

  Index size() const { return signals.size() / channels; }
  AudioShape shape(Index clip) const {
    return {sample_rate, static_cast<int>(channels), signals.shape(clip * channels).cols};
  }
  Mixtures with_signals(Batch others) const {
    return {backend, workers, sample_rate, channels, std::move(others), {}, picked, record_costs};
  }
  Mixtures select(const std::vector<Index>& clips) const;
  /// For each signal of each clip's stems, the index of the channel that it is a part of.
  std::vector<Index> inputs_of_stems(Index stems) const;
};

struct Estimate;

/// What is said of a clip once some small tables have come to the host. They come with the stems,
/// so that nothing waits for them.
struct DeferredStatistics {
  std::vector<Batch> tables;
  /// It gets all their items in order, and may run on any thread.
  std::function<void(std::span<const Matrix>, Estimate&)> apply;

  Index items() const;
};

/// Several as one, which applies them in order.
DeferredStatistics in_turn(const std::vector<DeferredStatistics>& all);

/// A method's result for one clip. What has no comment is as in Separation.
struct Estimate {
  Batch signals;  ///< stem by stem, channel by channel; stems need not have the mixture's channels
  Names stems = {};              ///< if they are not all of Planner::stems
  std::string method = {};       ///< if it is not the one that was asked for
  std::string calibration = {};  ///< if it is not the Planner's
  std::string reason = {};
  Names warnings = {};
  std::vector<double> angles = {};
  std::vector<double> histogram = {};  ///< as in Directions, if it was found along the way
  std::vector<Array> factors = {};
  std::vector<std::vector<float>> costs = {};
  NamedFeatures features = {};                    ///< that its confidence rests on
  std::vector<DeferredStatistics> deferred = {};  ///< the driver applies them, in order
  /// The channels that its features are measured at. Two show any panning, and more would only
  /// repeat them.
  std::array<Index, 2> heard_at = {0, 1};
  bool has_several_sources = false;  ///< for sure, so that it is never held back
  bool has_no_source = false;  ///< of those that are looked for, so its features would mislead
};

using Estimates = std::vector<Estimate>;
using Separator = std::function<Estimates(const Mixtures&)>;

}  // namespace unweave
