// Each setting's name, range and help, declared once.
#include "host/methods/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <sstream>
#include <variant>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/transform.hpp"
#include "host/io/audio/check.hpp"
#include "host/methods/stereo/mixing_directions.hpp"
#include "host/methods/table.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

template <class T>
struct Number {
  std::optional<T> Settings::*field;
  T lowest;
  T highest;

  static constexpr bool kWhole = std::is_integral_v<T>;
  std::string placeholder() const { return kWhole ? "N" : "X"; }

  [[noreturn]] void refuse(const std::string& flag, const std::string& text) const {
    throw UsageError(fmt::format("{} must be a {}number from {} to {}, not '{}'", flag,
                                 kWhole ? "whole " : "", lowest, highest, text));
  }
  T parse(const std::string& flag, const std::string& text) const {
    const std::optional<T> value = number_in<T>(text);
    if (!value) refuse(flag, text);
    return *value;
  }
  void check(const std::string& flag, T value) const {
    if (!(value >= lowest && value <= highest)) refuse(flag, fmt::to_string(value));
  }
};
using Whole = Number<std::int64_t>;
using Real = Number<double>;

struct SourceCount : Whole {
  static std::string placeholder() { return "N|auto"; }
  std::int64_t parse(const std::string& flag, const std::string& text) const {
    if (text == "auto") return kCountSources;
    const std::int64_t count = Whole::parse(flag, text);
    Whole::check(flag, count);
    return count;
  }
  void check(const std::string& flag, std::int64_t value) const {
    if (value != kCountSources) Whole::check(flag, value);
  }
};

struct Angles {
  std::optional<std::vector<double>> Settings::*field;

  static constexpr Real kEach{nullptr, -180, 180};
  static std::string placeholder() { return "LIST"; }
  static std::vector<double> parse(const std::string& flag, const std::string& text) {
    std::vector<double> angles;
    std::istringstream list(text);
    for (std::string angle; std::getline(list, angle, ',');)
      angles.push_back(kEach.parse(flag, angle));
    return angles;
  }
  static void check(const std::string& flag, const std::vector<double>& angles) {
    constexpr double kLeastApart = 0.1;
    if (angles.size() < 2 || std::ssize(angles) > kMostDirections)
      throw UsageError(
          fmt::format("{} must list 2 to {} angles, such as 20,45,70", flag, kMostDirections));
    for (std::size_t j = 0; j < angles.size(); ++j) {
      kEach.check(flag, angles[j]);
      for (std::size_t k = 0; k < j; ++k) {
        if (std::abs(std::remainder(angles[j] - angles[k], kAnglePeriod)) < kLeastApart)
          throw UsageError(
              fmt::format("{} {} and {} are one direction", flag, angles[k], angles[j]));
      }
    }
  }
};

struct ChannelList {
  std::optional<std::vector<std::int64_t>> Settings::*field;

  static constexpr Whole kEach{nullptr, 0, kMostAudioChannels - 1};
  static std::string placeholder() { return "LIST"; }
  static std::vector<std::int64_t> parse(const std::string& flag, const std::string& text) {
    std::vector<std::int64_t> channels;
    std::istringstream list(text.empty() ? text : text + ",");
    for (std::string channel; std::getline(list, channel, ',');)
      channels.push_back(kEach.parse("each of " + flag, channel));
    return channels;
  }
  static void check(const std::string& flag, const std::vector<std::int64_t>& channels) {
    if (channels.empty()) throw UsageError(flag + " names nothing; leave it out for all of them");
    for (const std::int64_t channel : channels) {
      kEach.check("each of " + flag, channel);
      if (std::ranges::count(channels, channel) > 1)
        throw UsageError(fmt::format("{} names channel {} twice", flag, channel));
    }
  }
};

struct Choice {
  std::optional<std::string> Settings::*field;
  std::vector<std::string> choices;

  std::string placeholder() const {
    return choices.size() > 3 ? "NAME" : fmt::to_string(fmt::join(choices, "|"));
  }
  static std::string parse(const std::string& /*flag*/, const std::string& text) { return text; }
  void check(const std::string& flag, const std::string& value) const {
    index_of_choice(choices, value, flag);
  }
};

struct Switch {
  std::optional<bool> Settings::*field;

  static std::string placeholder() { return ""; }
  static bool parse(const std::string& flag, const std::string& text) {
    return text.empty() || index_of_choice({"false", "true"}, text, flag) == 1;
  }
  static void check(const std::string& /*flag*/, bool /*value*/) {}
};

struct Setting {
  std::string name;
  std::variant<Whole, Real, SourceCount, Angles, ChannelList, Choice, Switch> kind;
  std::string help;
};

std::vector<Setting> common_settings() {
  constexpr std::int64_t kLongestWindow = 1 << 18;
  return {
      {"method", Choice{&Settings::method, names_of(methods())}, "How to separate (default: auto)"},
      {"sources", SourceCount{{&Settings::sources, 2, 64}},
       "How many stems; auto counts panned sources too (default: 2, or one for each talker in a "
       "room)"},
      {"channels", ChannelList{&Settings::channels},
       "Separate only these, counted from 0 and in this order, such as 0,2,4 (default: all)"},
      {"mono", Switch{&Settings::mono},
       "Listen to all channels, but write only the first that works"},
      {"effort", Choice{&Settings::effort, {"quick", "full"}},
       "With full, separate a little better, in several times the time (default: quick)"},
      {"components", Whole{&Settings::components, 1, 1024},
       "Templates in the model; they are grouped into the sources"},
      {"iterations", Whole{&Settings::iterations, 1, 1'000'000}, "Updates of the model"},
      {"extrapolate", Switch{&Settings::extrapolate},
       "Take longer steps, and by default half as many; =false takes plain ones"},
      {"restarts", Whole{&Settings::restarts, 1, 256}, "Runs from different starts, pooled"},
      {"divergence", Choice{&Settings::divergence, {"kl", "euclidean", "is"}},
       "The cost that the model lowers"},
      {"window", Whole{&Settings::window, 16, kLongestWindow}, "Length of a frame, in samples"},
      {"hop", Whole{&Settings::hop, 1, kLongestWindow}, "Step between frames, in samples"},
      {"mask", Choice{&Settings::mask, {"soft", "binary"}},
       "Share each bin among the stems, or give it to one"},
      {"tolerance", Real{&Settings::tolerance, 0, 1},
       "Stop once ten iterations lower the cost by less than this part; 0 runs them all"},
      {"seed", Whole{&Settings::seed, 0, std::numeric_limits<std::int64_t>::max()},
       "Of the random starts (default: 0)"},
      {"preset", Choice{&Settings::preset, {"best", "paper"}},
       "Start from the settings that separate best, or from the published ones"},
      {"lags", Whole{&Settings::lags, 1, 256},
       "Frames that a template, or the filter that dereverberates, spans"},
      {"shifts", Whole{&Settings::shifts, 1, 256},
       "Pitches that a template takes, a quarter tone apart"},
      {"sparsity", Real{&Settings::sparsity, 0, 1e4}, "Weight of the penalty on activations"},
      {"continuity", Real{&Settings::continuity, 0, 1e4},
       "Weight of the penalty on jumps in activations"},
      {"weighting", Choice{&Settings::weighting, {"loudness", "none"}},
       "Weigh each bin's error by how it is heard"},
      {"onset-step", Choice{&Settings::onset_step, {"multiplicative", "gradient"}},
       "How activations are updated"},
      {"synthesis", Choice{&Settings::synthesis, {"masks", "model"}},
       "With model, stems have the model's magnitudes, and do not add up"},
      {"angles", Angles{&Settings::angles},
       "Of the sources in degrees, from 0 at the left to 90 (default: found)"},
      {"transform", Choice{&Settings::transform, transform_names()},
       "What angle-mask works in: stft, mdct, cp1, cp2, erb or bark"},
      {"bands", Whole{&Settings::bands, 8, 4097}, "Of the erb and bark transforms"},
      {"width", Real{&Settings::width, 0.1, 180},
       "Degrees that a source's mask spans (default: up to its neighbours)"},
      {"remainder", Choice{&Settings::remainder, {"share", "stem"}},
       "Share out what a method drops or a score lacks, or write it as a stem"},
      {"dereverb", Switch{&Settings::dereverb},
       "Take the reverberation out before an array method, and put it into the remainder"},
      {"rounds", Whole{&Settings::rounds, 0, 100},
       "Of spatial's fitting and filtering; 0 is a fast mode"},
      {"strength", Real{&Settings::strength, 0, 1},
       "The part of the background that is taken out of speech (speech: 0.85, auto: 1)"},
      {"save-factors", Switch{&Settings::save_factors},
       "Also write templates, activations and costs, as factors.safetensors"},
  };
}

std::vector<Setting> guided_settings() {
  return {
      {"diarize", Switch{&Settings::diarize},
       "Find who speaks when from the microphones, and write a stem for each speaker"},
      {"stretch", Real{&Settings::stretch, 1, 600},
       "Seconds of a meeting whose turns share one model (default: 30)"},
      {"context", Real{&Settings::context, 0, 300},
       "Seconds on either side of a stretch that its model also learns from (default: 5)"},
      {"margin", Real{&Settings::margin, 0, 10},
       "Seconds around a turn in which its speaker is kept, if they are heard (default: 0.2)"},
      {"min-turn", Real{&Settings::min_turn, 0, 1e6},
       "Shorter turns guide the others, but are not written (default: 0)"},
      {"max-turn", Real{&Settings::max_turn, 0.1, 1e6},
       "Longer turns are cut into pieces of so many seconds (default: none is)"},
      {"best-channels", Whole{&Settings::best_channels, 2, 32},
       "Use only so many microphones of a meeting, by their SNR (default: up to 32)"},
      {"post-filter", Real{&Settings::post_filter, 0, 100},
       "Decibels by which the masks may lower what a beamformer lets through (gss: 20, else 0)"},
      {"filter", Choice{&Settings::filter, {"wiener", "beamformer"}},
       "What makes the stems from a guide's masks (default: wiener)"},
  };
}

const std::vector<Setting>& all_settings() {
  static const std::vector<Setting> kSettings = [] {
    std::vector<Setting> all = common_settings();
    std::ranges::copy(guided_settings(), std::back_inserter(all));
    return all;
  }();
  return kSettings;
}

const std::vector<std::string>& learning_settings() {
  static const std::vector<std::string> kNames = {
      "components", "iterations", "divergence", "sparsity", "window", "hop", "tolerance", "seed"};
  return kNames;
}

/// The names of the settings whose field passes the test.
template <class Test>
Names names_where(const Test& test) {
  Names names;
  for (const Setting& setting : all_settings()) {
    if (std::visit([&](const auto& kind) { return test(kind.field); }, setting.kind))
      names.push_back(setting.name);
  }
  return names;
}

}  // namespace

Names taken_settings(const Resolver& resolver) {
  return names_where([&](auto field) { return resolver.has_taken(&(resolver.given.*field)); }) +
         (resolver.has_taken(&resolver.given.dictionaries) ? Names{"dictionary"} : Names{});
}

Names flags_unused_by(const Resolver& resolver, const Resolver& own) {
  Names flags = names_where([&](auto field) {
    return resolver.given.*field && !own.has_taken(&(resolver.given.*field)) &&
           std::ranges::any_of(resolver.candidates(), [&](const Resolver& other) {
             return other.changed(field).has_value();
           });
  });
  for (std::string& flag : flags) flag.insert(0, "--");
  return flags;
}

SettingTexts texts_of(const Settings& settings) {
  SettingTexts texts;
  for (const Setting& setting : all_settings()) {
    const auto print = [&]<class Kind>(const Kind& kind) {
      const auto& value = settings.*kind.field;
      if (!value) return;
      if constexpr (std::is_same_v<Kind, Angles> || std::is_same_v<Kind, ChannelList>) {
        texts[setting.name] = fmt::to_string(fmt::join(*value, ","));
      } else {
        texts[setting.name] = fmt::to_string(*value);
      }
    };
    std::visit(print, setting.kind);
  }
  if (settings.sources == kCountSources) texts["sources"] = "auto";
  for (const Dictionary& dictionary : settings.dictionaries) {
    Hasher hasher;
    hasher.add(dictionary.templates.data(), dictionary.templates.size() * sizeof(float));
    std::string& text = texts["dictionary"];
    text +=
        fmt::format("{}{} ({} Hz, {}/{}, {})", text.empty() ? "" : ", ", storable(dictionary.name),
                    dictionary.sample_rate, dictionary.window, dictionary.hop, hasher.text());
  }
  return texts;
}

std::vector<SettingDescription> describe_settings() {
  std::vector<SettingDescription> descriptions;
  for (const Setting& setting : all_settings()) {
    const auto placeholder = [](const auto& kind) { return kind.placeholder(); };
    descriptions.push_back({setting.name, std::visit(placeholder, setting.kind), setting.help,
                            false, contains(learning_settings(), setting.name)});
    if (const auto* choice = std::get_if<Choice>(&setting.kind))
      descriptions.back().choices = choice->choices;
  }
  descriptions.push_back({"dictionary", "FILE", "A source learned with `learn`; repeatable", true});
  return descriptions;
}

void parse_setting(Settings& settings, const std::string& name, const std::string& text) {
  if (name == "dictionary") {
    try {
      settings.dictionaries.push_back(read_dictionary(text));
    } catch (const InputError& error) {
      throw UsageError(std::string("--dictionary ") + error.what());
    }
    return;
  }
  std::visit([&](const auto& kind) { settings.*kind.field = kind.parse("--" + name, text); },
             find_named(all_settings(), name, "a setting").kind);
}

void check_ranges(const Settings& settings) {
  constexpr Index kMostTerms = 16384;
  for (const Setting& setting : all_settings()) {
    const auto check = [&](const auto& kind) {
      if (const auto& value = settings.*kind.field) kind.check("--" + setting.name, *value);
    };
    std::visit(check, setting.kind);
  }
  if (settings.components.value_or(1) * settings.lags.value_or(1) * settings.shifts.value_or(1) >
      kMostTerms) {
    throw UsageError(
        fmt::format("--components times --lags times --shifts must be at most {}", kMostTerms));
  }
}

void check_all_taken(const Settings& settings, const std::string& reader, const Names& taken) {
  const Names given = names_where([&]<class T>(Resolver::Field<T> field) {
    if constexpr (std::is_same_v<T, bool>) return settings.*field == true;
    return (settings.*field).has_value();
  });
  for (const std::string& name :
       given + (settings.dictionaries.empty() ? Names{} : Names{"dictionary"})) {
    if (!contains(taken, name))
      throw UsageError(fmt::format("--{} does not apply to {}", name, reader));
  }
  if (settings.window && settings.hop)
    check_invertible(hann_framing(*settings.window, *settings.hop));
}

void check_learning_settings(const Settings& settings) {
  check_ranges(settings);
  check_all_taken(settings, "learn", learning_settings());
}

}  // namespace unweave
