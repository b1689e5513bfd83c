// Methods that separate the talkers in a room by where they are heard from.
#pragma once

#include "host/methods/rooms/scene.hpp"

namespace unweave {

/// No stage of a model has a window longer than so many times its first.
constexpr Index kLongestWindowRatio = 6;

/// What tells one such method from another.
struct ArrayModel {
  std::string name;
  std::function<Images(const Scene&)> fit;
  /// The default window for a clip of so many seconds and talkers, if it is not always the usual
  /// one.
  double (*window_seconds)(double, Index) = nullptr;
  bool uses_arrivals = false;
  bool needs_a_microphone_each = false;
};

/// For each recording, those of its sampled blocks.
using ChannelAnalyses = std::vector<std::vector<ChannelAnalysis>>;

class ByArray {
 public:
  /// It takes `sources`, `window`, `hop`, `remainder` and `dereverb`.
  ByArray(Resolver& settings, ArrayModel model);

  /// Throws InputError, naming `reader`, unless the channels can be those of an array.
  ChannelAnalyses analyze(const FirstPass& pass, const std::string& reader) const;
  Plan plan(const FirstPass& pass, const ChannelAnalyses& analyses) const;
  /// Of a block, without its anchor.
  Footprint footprint(AudioShape shape) const;
  Planner planner() const;

 private:
  /// The loudest classes are the talkers. What they leave is shared out, or is a stem.
  Estimates separate(const Mixtures& mixtures, std::vector<ChannelAnalysis> analyses) const;
  Estimates separate_alike(const Mixtures& mixtures, const Scene& scene,
                           const std::vector<ChannelAnalysis>& analyses) const;
  Names warnings_of(const Scene& scene, Index clip, const ChannelAnalysis& analysis) const;
  Index talkers_in(const Onsets& onsets) const;

  ArrayModel model_;
  Index talkers_;  ///< the least, where they are to be counted
  bool counts_;
  bool dereverberates_;
  bool has_remainder_;
  FramingChoice framing_;
};

/// The method "array", which `auto` may choose.
ByArray take_array(Resolver& settings);

/// The blocks' onsets in one list, from those that were timed like the one with the most.
Onsets pooled_onsets(const std::vector<ChannelAnalysis>& analyses,
                     std::vector<Index>* blocks = nullptr);

Footprint array_footprint(AudioShape shape, FramingChoice framing, Index talkers);

}  // namespace unweave
