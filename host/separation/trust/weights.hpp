// The log-odds that stems gain 1 dB. `bench/confidence fit` writes the numbers here.
#pragma once

#include <array>

#include "host/core/signs.hpp"

namespace unweave {

/// Components grouped by their features.
constexpr auto kGroupedWeights = std::to_array<Weight>({
    {"bias", 0.668},
    {"entropy", -3.9, 0.123},
    {"shared_frames", 4.45, 0.521},
    {"noisiness_db", -0.156, -7.57},
    {"texture_contrast", 13.2, 0.265},
    {"attack_contrast", 4.83, 0.174},
});

/// The same by `auto`, which has also listened for a voice.
constexpr auto kAutoGroupedWeights = std::to_array<Weight>({
    {"bias", 1.71},
    {"entropy", -16.6, 0.124},
    {"shared_frames", 9.58, 0.586},
    {"shared_bands", 3.39, 0.346},
    {"noisiness_db", -0.156, -9.34},
    {"texture_contrast", 4.07, 0.268},
    {"flutter_db", 0.113, 12.2},
    {"voice_db", 0.0206, -20.7},
    {"log_seconds", -0.641, 2.08},
});

constexpr auto kHpssWeights = std::to_array<Weight>({
    {"bias", -0.533},
    {"overlap_db", -0.339, -6},
    {"entropy", -3.28, 0.243},
    {"balance_db", 0.113, -2.22},
    {"floor_db", 0.0688, -16},
});

constexpr auto kDictionaryWeights = std::to_array<Weight>({
    {"bias", -0.384},
    {"overlap_db", -0.265, -8.64},
    {"shared_frames", 5.62, 0.624},
    {"floor_db", -0.0498, -16.5},
});

/// `speech`, where only the speech counts.
constexpr auto kSpeechStemWeights = std::to_array<Weight>({
    {"bias", 3},
    {"speech", 6.74, 0.994},
    {"entropy", -6.94, 0.205},
    {"balance_db", 0.149, -5.75},
    {"floor_db", -0.0295, -12.9},
});

/// `auto` on speech, where every stem counts.
constexpr auto kAutoSpeechWeights = std::to_array<Weight>({
    {"bias", 1.89},
    {"entropy", -5.21, 0.175},
    {"shared_frames", -5.22, 0.713},
    {"balance_db", -0.0728, -7.51},
    {"glide", 6.58, 0.601},
    {"crest", 1.52, 0.474},
    {"background_odds", 0.176, 3.42},
});

/// `spatial` also cancels sound, so its stems may share bins and still be clean.
constexpr auto kSpatialWeights = std::to_array<Weight>({
    {"bias", 2.84},
    {"overlap_db", -0.437, -18},
    {"shared_frames", -8.9, 0.666},
    {"shared_bands", 3.45, 0.56},
});

constexpr auto kPannedWeights = std::to_array<Weight>({
    {"bias", 1.58},
    {"entropy", -2.14, 0.186},
    {"shared_frames", -12.4, 0.718},
    {"balance_db", 0.0404, -2.71},
});

constexpr auto kArrayWeights = std::to_array<Weight>({
    {"bias", 2.77},
    {"overlap_db", -0.145, -7.31},
    {"entropy", -16.5, 0.313},
    {"balance_db", 0.523, -1.73},
    {"log_seconds", 0.634, 2.08},
});

constexpr auto kDereverbWeights = std::to_array<Weight>({
    {"bias", 2.57},
    {"overlap_db", 0.436, -7.65},
    {"entropy", -9.74, 0.566},
    {"balance_db", 0.177, -2.84},
});

constexpr auto kMeetingWeights = std::to_array<Weight>({
    {"bias", 1.4},
    {"entropy", -4.1, 0.78},
    {"shared_frames", -5.13, 0.879},
});

constexpr auto kGuidedWeights = std::to_array<Weight>({
    {"bias", 0.301},
    {"shared_frames", -7.61, 0.699},
    {"shared_bands", -10.3, 0.788},
});

}  // namespace unweave
