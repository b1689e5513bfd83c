// Methods that separate the talkers in a room by where they are heard from.
#pragma once

#include "host/methods/rooms/seats.hpp"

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
  bool counts_unasked = false;
  std::string calibration = "demixing";
};

class ByArray {
 public:
  /// It takes `sources`, `window`, `hop`, `remainder` and `dereverb`.
  ByArray(Resolver& settings, ArrayModel model);

  /// Throws InputError, naming `reader`, unless the channels can be those of an array.
  ChannelAnalyses analyze(const FirstPass& pass, const std::string& reader) const;
  /// For each recording. They are empty where nothing needs them.
  std::vector<Seating> seat(const FirstPass& pass, const ChannelAnalyses& analyses) const;
  Plan plan(const FirstPass& pass, const ChannelAnalyses& analyses,
            const std::vector<Seating>& seatings) const;
  /// Of a block, without its anchor.
  Footprint footprint(AudioShape shape) const;
  Planner planner() const;

  using SceneWork =
      std::function<Estimates(const Mixtures&, const Scene&, const std::vector<ChannelAnalysis>&)>;
  /// Hands `work` the clips that are alike, with their scene. Each has so many `talkers`.
  Estimates in_scenes(const Mixtures& mixtures, std::vector<ChannelAnalysis> analyses,
                      const std::vector<Index>& talkers, const SceneWork& work) const;

 private:
  enum class Count { given, unasked, asked };

  Estimates separate(const Mixtures& mixtures, std::vector<ChannelAnalysis> analyses,
                     const std::vector<Index>& counted) const;
  /// A tensor has no room for more than was asked for.
  Index stems_for(Index counted) const {
    return count_ == Count::unasked && is_fixed_ ? talkers_ : counted;
  }
  /// The loudest classes are the talkers. What they leave is shared out, or is a stem.
  Estimates separate_alike(const Mixtures& mixtures, const Scene& scene,
                           const std::vector<ChannelAnalysis>& analyses) const;
  Index talkers_in(const std::vector<ChannelAnalysis>& blocks, const Seating& seating) const;
  Names warnings_of(const Scene& scene, Index clip, const ChannelAnalysis& analysis) const;

  ArrayModel model_;
  Index talkers_;  ///< the least, where they are to be counted
  Count count_;
  bool is_fixed_;  ///< as in StemCount
  bool dereverberates_;
  bool has_remainder_;
  FramingChoice framing_;
};

/// The method "array", which `auto` may choose.
ByArray take_array(Resolver& settings);

/// The classes of its first clustering alone, at the reference microphone, the loudest first.
Batch rough_classes(const Scene& scene);

Footprint array_footprint(AudioShape shape, FramingChoice framing, Index talkers);

}  // namespace unweave
