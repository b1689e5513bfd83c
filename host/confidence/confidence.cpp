#include "host/confidence/confidence.hpp"

#include <algorithm>
#include <cmath>

#include "host/methods/speech/voice.hpp"

namespace unweave {
namespace {

struct Confidence {
  double chance;
  std::string doubt;  ///< what speaks most against it, however sure it is
};

/// What a feature says when it is low, and when it is high. Some say nothing that a user could
/// hear.
struct Meaning {
  std::string_view feature;
  std::string_view when_low;
  std::string_view when_high;
};

constexpr std::string_view kAlike = "its stems are much alike";
constexpr std::string_view kCutInTwo = "its stems seem to be parts of one source";
constexpr std::string_view kClean =
    "it shows no background: it is clean already, or holds only voices";
constexpr auto kMeanings = std::to_array<Meaning>({
    {"overlap_db", "", kAlike},
    {"entropy", "", kAlike},
    {"shared_frames", "its stems take turns, as the notes of one source would",
     "its stems rise and fall together"},
    {"shared_bands", "its stems are only the low and the high part of it",
     "its stems have the same spectrum"},
    {"balance_db", "one of its stems holds next to nothing", ""},
    {"floor_db", "", "it is mostly one dense sound"},
    {"log_seconds", "it is too short to tell its sources apart", ""},
    {"texture_contrast", kCutInTwo, ""},
    {"attack_contrast", kCutInTwo, ""},
    {"timbre_contrast", kCutInTwo, ""},
    {"shared_onsets", "", "the sounds of its stems begin together"},
    {"weak_pauses_db", "its weakest stem holds only scraps", ""},
    {"strong_pauses_db", "", "its loudest stem never pauses, so it may hold several sources"},
    {"strong_alone_db", "its stems rise and fall together", ""},
    {"flutter_db", "it is mostly one dense sound", ""},
    {"glide", "no single voice stands out", ""},
    {"leaps", "", "its pitch leaps, as between two talkers"},
    {"rival", "", "no single pitch stands out"},
    {"sureness", "much of it could be the voice or the background", ""},
    {"background_db", "its background is faint", ""},
    {"speech", "it is not clear that it holds speech", ""},
});

/// A feature that could not be measured counts as usual.
Confidence weigh(const std::vector<Weight>& weights, const NamedFeatures& features) {
  Confidence confidence{0, "nothing shows that its stems differ"};
  double odds = 0;
  double worst = 0;
  for (const Weight& weight : weights) {
    if (weight.name == kBias) odds += weight.value;
    const auto feature = features.find(weight.name);
    if (feature == features.end()) continue;
    const double term = weight.value * (feature->second - weight.usual);
    odds += term;
    const auto* meaning = std::ranges::find(kMeanings, weight.name, &Meaning::feature);
    if (term >= worst || meaning == kMeanings.end()) continue;
    const std::string_view words = weight.value > 0 ? meaning->when_low : meaning->when_high;
    if (words.empty()) continue;
    worst = term;
    confidence.doubt = words;
  }
  confidence.chance = 1 / (1 + std::exp(-odds));
  return confidence;
}

}  // namespace

void assign_confidence(Separation& separation, const std::string& calibration, bool is_silent) {
  const auto warn = [&](const char* warning) {
    if (!contains(separation.warnings, warning)) separation.warnings.emplace_back(warning);
  };
  NamedFeatures& features = separation.signs;
  Confidence confidence{NAN, ""};
  if (!calibration.empty())
    confidence = weigh(fitted_weights("confidence/" + calibration), features);
  if (is_silent) {
    features.clear();
    confidence = {0, kSilent};
    warn(kSilent);
  } else if (calibration == "speech" && features.contains("speech") &&
             features["speech"] < kLeastSpeech) {
    confidence = {std::min(confidence.chance, features["speech"]), kNoSpeech};
    warn(kNoSpeech);
  } else if (separation.method == "speech" && features.contains("background_odds") &&
             features.at("background_odds") <= 0) {
    confidence.doubt = kClean;
  }
  // Rounded here, so that the figure that users read is the one that thresholds are held against.
  separation.confidence = std::floor(1000 * confidence.chance) / 1000;
  separation.doubt = separation.confidence < kDoubtfulBelow ? confidence.doubt : "";
}

}  // namespace unweave
