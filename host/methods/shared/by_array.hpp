// Methods that separate the talkers in a room by where they are heard from.
#pragma once

#include "host/methods/shared/scene.hpp"

namespace unweave {

struct ByArray {
  std::string name;
  std::function<Images(const Scene&, const Settings&)> fit;
  /// The default window for a clip of so many seconds and talkers.
  std::function<double(double, Index)> window_seconds = [](double, Index) { return 0.128; };
  bool uses_arrivals = false;
  bool needs_a_microphone_each = false;

  /// The loudest classes are the talkers. What they leave is shared out, or is a stem.
  Estimates separate(const Mixtures& mixtures, const Settings& settings) const;
  /// For clips that have been surveyed, with their onsets if those are used or counted.
  Estimates separate(const Mixtures& mixtures, std::vector<Survey> surveys,
                     const Settings& settings) const;
  /// What separates the blocks of a long recording. `surveys` are those of the preview's blocks,
  /// with their onsets.
  Separator separator(const Preview& preview, const std::vector<Survey>& surveys,
                      const Settings& settings) const;
  Method complete(Method method) const;
};

std::vector<Survey> survey_blocks(const Preview& preview);
/// Their onsets in one list, from the blocks that were timed like the one with the most.
Onsets pooled_onsets(const std::vector<Survey>& surveys, std::vector<Index>* blocks = nullptr);

Footprint array_footprint(AudioShape shape, const Settings& settings);

}  // namespace unweave
