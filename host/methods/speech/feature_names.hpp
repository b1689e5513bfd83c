// The names by which weights and records know the features of a voice's components and clips.
#pragma once

#include <algorithm>

#include "host/core/coefficients.hpp"
#include "kernels/operations/voices.hpp"

namespace unweave {

constexpr auto kSpeechFeatureNames = std::to_array<std::string_view>(
    {"noisiness", "steady", "held", "fundamental", "formant", "spread", "purity", "lingering",
     "loud_frames", "repetition", "presence",
     // The same of the group.
     "group_noisiness", "group_steady", "group_held", "group_fundamental", "group_formant",
     "group_spread", "group_purity", "group_lingering", "group_loud_frames", "group_repetition",
     "group_presence", kBias});
static_assert(kSpeechFeatureNames.size() == speech_feature::kCount);

constexpr auto kClipFeatureNames = std::to_array<std::string_view>(
    {kBias, "pauses_db", "quiet_db", "steady_db", "swell_db", "flutter_db", "log_seconds",
     "pauses_by_length", "steady_by_length",
     // Of the pitch.
     "glide", "sweep", "crest", "rival", "leaps",
     // Of the masks.
     "voice_db", "taken_db", "background_db", "background_odds", "speech", "allowed"});
static_assert(kClipFeatureNames.size() == clip_feature::kCount);

/// That model's weights in the order of the names, with 0 for a name that has none.
template <std::size_t kCount>
std::array<float, kCount> in_order_of(const std::array<std::string_view, kCount>& names,
                                      const std::string& model) {
  std::array<float, kCount> ordered{};
  for (const Weight& weight : fitted_weights(model))
    ordered.at(std::ranges::find(names, weight.name) - names.begin()) =
        static_cast<float>(weight.value);
  return ordered;
}

}  // namespace unweave
