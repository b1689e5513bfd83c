// Each setting's name, range and help, declared once.
#include "unweave/settings.hpp"

#include <fmt/format.h>

#include <charconv>
#include <variant>

#include "host/methods/method.hpp"
#include "host/names.hpp"
#include "host/transforms/framing.hpp"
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
    T value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) refuse(flag, text);
    return value;
  }
  void check(const std::string& flag, T value) const {
    if (!(value >= lowest && value <= highest)) refuse(flag, fmt::to_string(value));
  }
};
using Whole = Number<std::int64_t>;
using Real = Number<double>;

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

struct Setting {
  std::string name;
  std::variant<Whole, Real, Choice> kind;
  std::string help;
};

const std::vector<Setting>& all_settings() {
  constexpr std::int64_t kLongestWindow = 1 << 18;
  static const std::vector<Setting> kSettings = {
      {"method", Choice{&Settings::method, names_of(methods())}, "How to separate (default: auto)"},
      {"sources", Whole{&Settings::sources, 2, 64}, "How many stems (default: 2)"},
      {"components", Whole{&Settings::components, 1, 1024},
       "Templates in the model; they are grouped into the sources"},
      {"iterations", Whole{&Settings::iterations, 1, 1'000'000}, "Updates of the model"},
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
  };
  return kSettings;
}

}  // namespace

std::vector<SettingDescription> describe_settings() {
  std::vector<SettingDescription> descriptions;
  for (const Setting& setting : all_settings()) {
    const auto placeholder = [](const auto& kind) { return kind.placeholder(); };
    descriptions.push_back({setting.name, std::visit(placeholder, setting.kind), setting.help});
  }
  return descriptions;
}

void parse_setting(Settings& settings, const std::string& name, const std::string& text) {
  std::visit([&](const auto& kind) { settings.*kind.field = kind.parse("--" + name, text); },
             find_named(all_settings(), name, "a setting").kind);
}

void check_settings(const Settings& settings) {
  const Method& method = method_for(settings);
  for (const Setting& setting : all_settings()) {
    const auto check = [&](const auto& kind) {
      const auto& value = settings.*kind.field;
      if (!value) return;
      if (setting.name != "method" && !contains(method.settings, setting.name)) {
        throw UsageError(fmt::format("--{} does not apply to {}", setting.name, method.name));
      }
      kind.check("--" + setting.name, *value);
    };
    std::visit(check, setting.kind);
  }
  if (settings.components && *settings.components < source_count(settings)) {
    throw UsageError(fmt::format("--components {} cannot be grouped into {} sources",
                                 *settings.components, source_count(settings)));
  }
  if (settings.window && settings.hop) {
    check_invertible(hann_framing(*settings.window, *settings.hop));
  }
}

}  // namespace unweave
