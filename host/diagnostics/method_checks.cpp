#include "host/diagnostics/checks.hpp"
#include "host/diagnostics/synthetic.hpp"

namespace unweave {
namespace {

/// 60 dB below the stem's peak, on every sample.
constexpr double kStemTolerance = 1e-3;

/// A mono and a stereo clip of each of two lengths, one pair at a rate whose top bins are pooled.
std::vector<Audio> clips() {
  return {synthetic_mixture(4000, 6000), synthetic_mixture(4000, 3500),
          synthetic_mixture(32000, 5000, 2), synthetic_mixture(32000, 2500, 2)};
}

/// `changes` are settings beyond the small sizes that keep the reference quick.
Check stems_check(const std::vector<std::pair<std::string, std::string>>& changes) {
  Settings settings;
  settings.window = 256;
  settings.iterations = 20;
  settings.components = 6;
  std::string name = "stems";
  for (const auto& [setting, value] : changes) {
    parse_setting(settings, setting, value);
    name.append(", ").append(setting == "method" ? "" : setting + " ").append(value);
  }
  return {name, kStemTolerance, [settings](Engine& engine) {
            std::vector<Matrix> stems;
            for (const Separation& separation : engine.separate(clips(), settings)) {
              for (const Stem& stem : separation.stems) {
                stems.emplace_back(1, std::ssize(stem.audio.samples)).values = stem.audio.samples;
              }
            }
            return stems;
          }};
}

}  // namespace

std::vector<Check> method_checks() {
  return {stems_check({{"method", "auto"}, {"restarts", "2"}}),
          stems_check({{"method", "nmf"}, {"sources", "3"}}),
          stems_check({{"method", "nmf"}, {"divergence", "euclidean"}}),
          stems_check({{"method", "nmf"}, {"divergence", "is"}}),
          stems_check({{"method", "nmf"}, {"tolerance", "0.9"}})};
}

}  // namespace unweave
