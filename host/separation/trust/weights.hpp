// The log-odds that stems gain 1 dB. `bench/confidence fit` writes the numbers here.
#pragma once

#include <array>

#include "host/core/signs.hpp"

namespace unweave {

/// Components grouped by their features.
constexpr auto kGroupedWeights = std::to_array<Weight>({
    {"bias", 1.21},
    {"overlap_db", 0.116, -7.87},
    {"entropy", -9.48, 0.12},
    {"shared_frames", 5.63, 0.543},
    {"floor_db", -0.0264, -17.8},
    {"log_seconds", -0.47, 2.08},
    {"texture_contrast", 7.88, 0.27},
    {"attack_contrast", 4.27, 0.179},
});

/// Any other method for one channel, and dictionaries.
constexpr auto kOneChannelWeights = std::to_array<Weight>({
    {"bias", -0.104},
    {"overlap_db", -0.291, -6.9},
    {"entropy", -1.64, 0.192},
    {"shared_frames", 2.98, 0.622},
    {"balance_db", 0.0721, -2.76},
    {"floor_db", -0.00688, -16.4},
});

/// `speech`, where only the speech counts.
constexpr auto kSpeechStemWeights = std::to_array<Weight>({
    {"bias", 3.32},
    {"speech", 6.46, 0.994},
    {"background_odds", 0.0259, 3.83},
    {"entropy", -6.99, 0.205},
    {"balance_db", 0.123, -5.75},
});

/// `auto` on speech, where every stem counts.
constexpr auto kVoiceFirstWeights = std::to_array<Weight>({
    {"bias", 2.46},
    {"speech", 6.58, 0.995},
    {"background_odds", 0.0949, 3.43},
    {"entropy", -6.6, 0.172},
    {"balance_db", -0.00177, -7.47},
    {"floor_db", -0.0646, -14.3},
});

constexpr auto kPannedWeights = std::to_array<Weight>({
    {"bias", 1.65},
    {"overlap_db", -0.0471, -15.5},
    {"entropy", -4.73, 0.148},
    {"balance_db", 0.173, -2.73},
});

constexpr auto kArrayWeights = std::to_array<Weight>({
    {"bias", 3.1},
    {"entropy", -15.1, 0.313},
    {"shared_frames", -2.47, 0.65},
    {"balance_db", 0.525, -1.73},
    {"log_seconds", 0.684, 2.08},
});

constexpr auto kDereverbWeights = std::to_array<Weight>({
    {"bias", 2.61},
    {"entropy", -11.2, 0.566},
    {"balance_db", 0.335, -2.84},
    {"log_seconds", 1.06, 1.41},
});

constexpr auto kMeetingWeights = std::to_array<Weight>({
    {"bias", 1.67},
    {"entropy", -2.93, 0.78},
    {"shared_frames", -3.49, 0.879},
    {"balance_db", -0.476, -0.824},
});

constexpr auto kGuidedWeights = std::to_array<Weight>({
    {"bias", 0.734},
    {"shared_frames", -6.06, 0.699},
    {"shared_bands", -10.6, 0.788},
    {"balance_db", -0.639, -1.15},
});

}  // namespace unweave
