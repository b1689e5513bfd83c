#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/transforms/bands.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/methods/nmf/dictionary.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

std::string describe(const Dictionary& dictionary) {
  return fmt::format("{} ({} Hz, window {}, hop {})", dictionary.name, dictionary.sample_rate,
                     dictionary.window, dictionary.hop);
}

}  // namespace

std::string flaw_of(const Dictionary& dictionary) {
  if (dictionary.sample_rate < 1) return "its sample rate is not positive";
  Settings framing;
  framing.window = dictionary.window;
  framing.hop = dictionary.hop;
  try {
    check_settings(framing);
  } catch (const UsageError& error) {
    return std::string("its transform is impossible: ") + error.what();
  }
  const Index bands =
      pooled_bands(hann_framing(dictionary.window, dictionary.hop), dictionary.sample_rate).size();
  const std::vector<float>& values = dictionary.templates;
  if (values.empty() || std::ssize(values) % bands != 0 ||
      std::ssize(values) / bands != dictionary.atoms) {
    return fmt::format("its templates do not have the {} bands of its transform", bands);
  }
  if (!std::all_of(values.begin(), values.end(),
                   [](float x) { return std::isfinite(x) && x >= 0; })) {
    return "its templates hold a negative, infinite or NaN value";
  }
  return "";
}

void check_dictionaries(const Settings& settings) {
  const Dictionary& first = settings.dictionaries.front();
  for (const Dictionary& dictionary : settings.dictionaries) {
    if (const std::string flaw = flaw_of(dictionary); !flaw.empty()) {
      throw UsageError(fmt::format("--dictionary {}: {}", dictionary.name, flaw));
    }
    if (dictionary.sample_rate != first.sample_rate || dictionary.window != first.window) {
      throw UsageError(
          fmt::format("--dictionary {} does not fit {}", describe(dictionary), describe(first)));
    }
  }
  if (settings.window.value_or(first.window) != first.window) {
    throw UsageError(fmt::format("--window {} does not fit the dictionary {}", *settings.window,
                                 describe(first)));
  }
  check_invertible(hann_framing(first.window, settings.hop.value_or(first.hop)));
  if (settings.preset == "paper") throw UsageError("--preset paper does not apply to dictionaries");
}

}  // namespace unweave
