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

/// What a user could hear where a feature lies in that range.
struct Cause {
  std::string_view feature;
  double from;
  double to;
  std::string_view words;
};

constexpr double kAny = std::numeric_limits<double>::infinity();
constexpr std::string_view kAlike = "its stems are much alike";
constexpr std::string_view kCutInTwo = "its stems seem to be parts of one source";
constexpr std::string_view kTogether = "its stems rise and fall together";
constexpr std::string_view kDense = "it is mostly one dense sound";
constexpr auto kCauses = std::to_array<Cause>({
    {"overlap_db", -6, kAny, kAlike},
    {"entropy", 0.35, kAny, kAlike},
    {"shared_frames", -kAny, 0.4, "its stems take turns, as the notes of one source would"},
    {"shared_frames", 0.85, kAny, kTogether},
    {"shared_bands", -kAny, 0.35, "its stems are only the low and the high part of it"},
    {"shared_bands", 0.85, kAny, "its stems have the same spectrum"},
    {"balance_db", -kAny, -13, "one of its stems holds next to nothing"},
    {"floor_db", -6, kAny, kDense},
    {"log_seconds", -kAny, 1.3, "it is too short to tell its sources apart"},
    {"texture_contrast", -kAny, 0.15, kCutInTwo},
    {"attack_contrast", -kAny, 0.1, kCutInTwo},
    {"timbre_contrast", -kAny, 3, kCutInTwo},
    {"shared_onsets", 0.35, kAny, "the sounds of its stems begin together"},
    {"weak_pauses_db", -kAny, -18, "its weakest stem holds only scraps"},
    {"strong_pauses_db", -4, kAny, "its loudest stem never pauses, so it may hold several sources"},
    {"strong_alone_db", -kAny, -3, kTogether},
    {"flutter_db", -kAny, 9, kDense},
    {"glide", -kAny, 0.35, "no single voice stands out"},
    {"leaps", 0.08, kAny, "its pitch leaps, as between two talkers"},
    {"rival", 0.52, kAny, "no single pitch stands out"},
    {"sureness", -kAny, 0.75, "much of it could be the voice or the background"},
    {"background_db", -kAny, -17, "its background is faint"},
    {"speech", -kAny, 0.7, "it is not clear that it holds speech"},
    {"removed_db", -kAny, -28, "next to no bleed was found in it"},
    {"margin_db", -kAny, 14, "its microphones do not each have a source of their own"},
    {"unowned", 0.1, kAny, "some of its microphones seem to have no source of their own"},
    {"owners", -kAny, 1.5, "its microphones do not each have a source of their own"},

    {"closeness_db", 2, kAny,
     "each source leads at a microphone of its own, which may be purer than its stem"},
});

/// The doubt is the true cause that lowers the odds most.
Confidence weigh(const std::string& model, const NamedFeatures& features) {
  constexpr double kLeastOdds = 0.5;
  Confidence confidence{1 / (1 + std::exp(-weighted_sum(model, features))),
                        "no one cause stands out"};
  double worst = -kLeastOdds;
  for (const Weight& weight : fitted_weights(model)) {
    const auto feature = features.find(weight.name);
    if (feature == features.end()) continue;
    const double value = feature->second;
    const double term = weight.value * (value - weight.usual);
    for (const Cause& cause : kCauses) {
      if (term < worst && cause.feature == weight.name && value >= cause.from &&
          value <= cause.to) {
        worst = term;
        confidence.doubt = cause.words;
      }
    }
  }
  return confidence;
}

/// Where the masks of a voice did not decide what its stems hold, their features do not either.
Confidence around_voice(Confidence usual, const NamedFeatures& features) {
  constexpr const char* kClean =
      "it shows no background: it is clean already, or holds only voices";
  constexpr double kLeastVoiceless = 1e-3;
  constexpr double kVoicelessThatGains = 0.05;
  constexpr double kMostChance = 0.9;
  if (!features.contains("voiceless") || !features.contains("background_odds")) return usual;
  const double voiceless = features.at("voiceless");
  const double odds = features.at("background_odds");
  if (voiceless > kVoicelessThatGains && features.contains("speech"))
    return {std::max(usual.chance, kMostChance * features.at("speech")), usual.doubt};
  if (voiceless > kLeastVoiceless || odds > 0) return usual;
  return {odds <= kCleanOdds ? std::min(usual.chance, 1 / (1 + std::exp(-odds))) : usual.chance,
          kClean};
}

}  // namespace

void assign_confidence(Separation& separation, const std::string& calibration, bool is_silent) {
  const auto warn = [&](const char* warning) {
    if (!contains(separation.warnings, warning)) separation.warnings.emplace_back(warning);
  };
  NamedFeatures& features = separation.signs;
  Confidence confidence{NAN, ""};
  if (!calibration.empty()) confidence = weigh("confidence/" + calibration, features);
  if (is_silent) {
    features.clear();
    confidence = {0, kSilent};
    warn(kSilent);
  } else if (features.contains(kHeldBack)) {
    confidence = {0,
                  "it seems to be one source, so source_1 keeps it whole; --sources 2 splits it"};
  } else if (separation.method == "speech" && calibration != "auto-speech" &&
             features.contains("speech") && features["speech"] < kLeastSpeech) {
    confidence = {std::min(confidence.chance, features["speech"]), kNoSpeech};
    warn(kNoSpeech);
  } else if (calibration == "speech" || calibration == "auto-speech") {
    confidence = around_voice(confidence, features);
  } else if (separation.stems.size() == 1 &&
             (calibration == "array" || calibration == "demixing")) {
    confidence = {0, "it has one talker, whose stem is the recording; --method speech cleans it"};
  }
  // Rounded here, so that the figure that users read is the one that thresholds are held against.
  separation.confidence = std::floor(1000 * confidence.chance) / 1000;
  separation.doubt = separation.confidence < kDoubtfulBelow ? confidence.doubt : "";
}

}  // namespace unweave
