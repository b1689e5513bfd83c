#include "host/separation/driver/footprint.hpp"

#include <algorithm>

#include "host/analysis/transforms/framing.hpp"
#include "host/methods/method.hpp"

namespace unweave {
namespace {

constexpr double kLongestWholeSeconds = 36;
/// The stereo methods would only cut a longer block again.
constexpr double kLongestDirectionalSeconds = 11.9;
constexpr double kShortestBlockSeconds = 2;
constexpr Index kFadesPerBlock = 12;
constexpr Index kLeastWindowsPerBlock = 8;

/// Of the auditory banks, whose bands overlap widely, beside the STFT.
constexpr double kBankRedundancy = 2.5;

/// A clip may show more directions than it gets stems, and all of them are modelled.
constexpr Index kUsualDirections = 4;

Index window_of(int sample_rate, const Settings& settings) {
  if (!settings.dictionaries.empty()) return settings.dictionaries.front().window;
  return settings.window.value_or(steps_within(FramingDefaults().window_seconds * sample_rate, 1));
}

/// Floats for each frame of audio. The counts are of the arrays that are alive at the peak, with
/// the default method's sizes where the settings give none.
double floats_per_frame(AudioShape shape, const Settings& settings, Index directions) {
  const StereoTraits& stereo = method_for(settings).stereo;
  const auto window = static_cast<double>(window_of(shape.sample_rate, settings));
  const double usual_hop = !settings.dictionaries.empty()
                               ? static_cast<double>(settings.dictionaries.front().hop)
                               : window / static_cast<double>(stereo.hops_per_window);
  const double hop = settings.hop ? static_cast<double>(*settings.hop) : usual_hop;
  const double spectrum = std::max(window / hop, 2.0);
  const double channels = shape.channels;
  const auto stems = static_cast<double>(source_count(settings));

  double by_direction = 0;
  if (surveys_directions(shape.channels, settings)) {
    const auto count = static_cast<double>(
        directions > 0 ? directions : std::max(source_count(settings), kUsualDirections));
    const bool bank = settings.transform == "erb" || settings.transform == "bark";
    by_direction =
        stereo.models_sources ? 24 + 15 * count : 12 + 3 * spectrum + (6 + 3 * spectrum) * count;
    if (bank) by_direction *= kBankRedundancy;
    if (stereo.always) return by_direction;
  }
  const double masking =
      channels * (2 + spectrum) + stems * spectrum / 2 + stems * channels * (2 + 2 * spectrum);
  const double spectrogram = spectrum / 2 * std::min(1.0, 18'000.0 / shape.sample_rate);
  const auto runs = static_cast<double>(settings.restarts.value_or(8));
  Index rows = settings.components.value_or(24);
  for (const Dictionary& dictionary : settings.dictionaries) rows += dictionary.atoms;
  const double activations = runs * static_cast<double>(rows * settings.shifts.value_or(1)) / hop;
  return std::max(by_direction, masking + spectrogram * (4 + stems + runs / 2) + 4 * activations);
}

/// Templates do not grow with the length.
Index template_bytes(int sample_rate, const Settings& settings) {
  const Index bands =
      window_of(sample_rate, settings) / 2 * std::min(sample_rate, 18'000) / sample_rate;
  return 3 * Index{sizeof(float)} * bands * settings.restarts.value_or(8) *
         settings.components.value_or(24) * settings.lags.value_or(1);
}

}  // namespace

Index footprint(AudioShape shape, const Settings& settings, Index directions) {
  const auto padded = static_cast<double>(shape.frames + window_of(shape.sample_rate, settings));
  return static_cast<Index>(sizeof(float) * padded *
                            floats_per_frame(shape, settings, directions)) +
         template_bytes(shape.sample_rate, settings);
}

bool takes_blocks(AudioShape shape, const Settings& settings) {
  // Saved factors are those of one model.
  if (settings.save_factors == true) return false;
  if (shape.seconds() <= kLongestWholeSeconds && footprint(shape, settings) <= kMostBlockBytes)
    return false;
  return plan_blocks(shape, settings).count > 1;
}

BlockPlan plan_blocks(AudioShape shape, const Settings& settings, Index directions) {
  const Index window = window_of(shape.sample_rate, settings);
  const double fitting =
      static_cast<double>(kMostBlockBytes - template_bytes(shape.sample_rate, settings)) /
          (sizeof(float) * floats_per_frame(shape, settings, directions)) -
      static_cast<double>(window);
  const double seconds =
      std::clamp(fitting / shape.sample_rate, kShortestBlockSeconds,
                 directions > 0 ? kLongestDirectionalSeconds : kLongestWholeSeconds);
  const Index hop = settings.hop.value_or(window / 4);
  const Index longest =
      std::max({steps_within(seconds * shape.sample_rate, 1),
                kLeastWindowsPerBlock * std::max(window, hop * settings.lags.value_or(1)),
                4 * kFadesPerBlock});
  const Index fade =
      std::min(longest / kFadesPerBlock, std::max<Index>(shape.sample_rate, 2 * window));
  if (shape.frames <= longest) return {shape.frames};
  return {shape.frames, ceil_div(shape.frames - fade, longest - fade), fade};
}

}  // namespace unweave
