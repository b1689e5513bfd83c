#include <sstream>

#include "host/api/diagnostics/checks.hpp"
#include "host/api/diagnostics/synthetic.hpp"
#include "host/methods/method.hpp"
#include "host/system/names.hpp"
#include "unweave/learn.hpp"

namespace unweave {
namespace {

/// 60 dB below the stem's peak, on every sample.
constexpr double kStemTolerance = 1e-3;
/// Rounding may put a bin on the other side of a binary mask's edge.
constexpr double kBinaryTolerance = 1e-2;
constexpr int kLowRate = 4000;

/// A mono and a stereo clip of each of two lengths, one pair at a rate whose top bins are pooled.
std::vector<Audio> clips() {
  return {synthetic_mixture(kLowRate, 6000), synthetic_mixture(kLowRate, 3500),
          synthetic_mixture(32000, 5000, 2), synthetic_mixture(32000, 2500, 2)};
}

std::vector<Matrix> stems_of(const std::vector<Separation>& separations) {
  std::vector<Matrix> stems;
  for (const Separation& separation : separations) {
    for (const Stem& stem : separation.stems) {
      stems.emplace_back(1, std::ssize(stem.audio.samples)).values = stem.audio.samples;
    }
  }
  return stems;
}

/// A method with these changes, at the small sizes that keep the reference quick.
Check stems_check(const std::string& method, const std::string& changes = "") {
  std::string text = "method=" + method;
  for (const std::string size : {"window=256", "iterations=20", "components=6", "restarts=1"}) {
    if (contains(find_named(methods(), method, "").settings, size.substr(0, size.find('='))))
      text += " " + size;
  }
  return {"stems: " + method + " " + changes, kStemTolerance,
          [settings = settings_of(text + " " + changes)](Engine& engine) {
            return stems_of(engine.separate(clips(), settings));
          }};
}

/// On two panned clips of different lengths, one with a source in anti-phase.
Check stereo_check(const std::string& method, const std::string& changes, double tolerance) {
  return {"stems: " + method + " " + changes, tolerance,
          [settings = settings_of("method=" + method + " " + changes)](Engine& engine) {
            const std::vector<Audio> panned = {synthetic_panorama(kLowRate, 6000, {15, 45, 75}),
                                               synthetic_panorama(kLowRate, 4500, {-30, 20, 65})};
            return stems_of(engine.separate(panned, settings));
          }};
}

Check dictionary_check(const std::string& name, bool learn_both) {
  return {name, kStemTolerance, [learn_both](Engine& engine) {
            Settings settings = settings_of(learn_both ? "" : "components=3 restarts=1");
            settings.iterations = 20;
            const auto add = [&](const std::string& stem, const std::vector<float>& samples) {
              settings.dictionaries.push_back(
                  learn(engine, std::vector<Audio>{{kLowRate, 1, samples}},
                        settings_of("window=256 iterations=20 components=4")));
              settings.dictionaries.back().name = stem;
            };
            add("melody", synthetic_melody(kLowRate, 6000));
            if (learn_both) add("drums", synthetic_drums(kLowRate, 3000));
            return stems_of({engine.separate(synthetic_mixture(kLowRate, 5000), settings)});
          }};
}

}  // namespace

Settings settings_of(const std::string& text) {
  Settings settings;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    const std::size_t equals = word.find('=');
    parse_setting(settings, word.substr(0, equals), word.substr(equals + 1));
  }
  return settings;
}

std::vector<Check> method_checks() {
  return {stems_check("auto", "restarts=2"), stems_check("nmf", "sources=3"),
          stems_check("nmf", "divergence=euclidean"), stems_check("nmf", "divergence=is"),
          stems_check("nmf", "tolerance=0.9"), stems_check("nmfd", "sparsity=0.2"),
          stems_check("snmf2d", "shifts=3"),
          stems_check("snmf2d", "lags=2 shifts=2 divergence=euclidean"),
          stems_check("subband-snmf2d", "components=2 shifts=3"), stems_check("csc"),
          stems_check("csc", "onset-step=gradient iterations=4"),
          stems_check("weighted-nmf", "synthesis=model"), stems_check("sparse-coding"),
          // Components beyond those in the clips are noise, where ICA magnifies rounding.
          stems_check("isa", "components=3"), stems_check("isa", "preset=paper components=3"),
          stems_check("speech"), stems_check("hpss"),
          stereo_check("auto", "sources=auto components=3 iterations=2", kStemTolerance),
          stereo_check("spatial", "rounds=2 components=4 iterations=10", kStemTolerance),
          stereo_check("level-ratio", "sources=3", kBinaryTolerance),
          stereo_check("bin-ica", "sources=3 hop=256", kBinaryTolerance),
          stereo_check("pseudo-inverse", "sources=3", kStemTolerance),
          stereo_check("level-ica", "sources=3 hop=256", kBinaryTolerance),
          stereo_check("angle-mask", "sources=3 width=10 remainder=stem", kBinaryTolerance),
          stereo_check("angle-mask", "sources=3 transform=mdct", kBinaryTolerance),
          stereo_check("angle-mask", "sources=3 transform=cp1 window=16", kBinaryTolerance),
          stereo_check("angle-mask", "sources=3 transform=cp2 window=16", kBinaryTolerance),
          stereo_check("angle-mask", "sources=3 transform=erb bands=24", kBinaryTolerance),
          stereo_check("angle-mask", "sources=3 transform=bark bands=24", kBinaryTolerance),
          dictionary_check("stems: two learned dictionaries", true),
          dictionary_check("stems: a learned dictionary and free atoms", false)};
}

}  // namespace unweave
