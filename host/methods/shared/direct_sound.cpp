#include "host/methods/shared/direct_sound.hpp"

#include <fmt/format.h>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Taps times microphones. The work grows with its square.
constexpr Index kMostUnknowns = 512;

struct Preset {
  FramingDefaults framing;
  Index unknowns;  ///< so fewer microphones get the longer look back that they need
  Index least_taps;
  Index most_taps;
  Prediction prediction;
};

Preset preset_of(const Settings& settings) {
  if (settings.preset == "paper")
    return {{0.032, 4}, 0, 10, 10, {.least_power = 1e-6F, .loading = 1e-7F}};
  return {{0.048, 3}, 40, 3, 30, {}};
}

Index taps_for(Index microphones, Index frames, const Settings& settings) {
  if (settings.lags) return *settings.lags * microphones < frames ? *settings.lags : 0;
  const Preset preset = preset_of(settings);
  return affordable_taps(
      std::clamp(preset.unknowns / microphones, preset.least_taps, preset.most_taps), microphones,
      frames);
}

}  // namespace

Index affordable_taps(Index wanted, Index microphones, Index frames) {
  constexpr Index kFramesPerUnknown = 4;
  return std::min(wanted, frames / (kFramesPerUnknown * microphones));
}

Batch direct_sound(const Mixtures& mixtures, std::vector<Survey>& surveys,
                   const Settings& settings) {
  if (settings.lags.value_or(1) * mixtures.channels > kMostUnknowns) {
    throw InputError(fmt::format("with {} channels, --lags can be at most {}", mixtures.channels,
                                 kMostUnknowns / mixtures.channels));
  }
  Backend& backend = mixtures.backend;
  const Framing framing =
      choose_framing(settings, mixtures.sample_rate, preset_of(settings).framing);
  const auto sizes_of = [&](Index clip) {
    const Microphones& own = surveys[clip].microphones;
    const Index working = std::max<Index>(std::ssize(own.working) + std::ssize(own.muted), 1);
    const Index frames = own.sounding_frames / framing.hop;
    return std::pair(working, taps_for(working, frames, settings));
  };
  std::vector<Batch> directs(mixtures.size());
  for (const std::vector<Index>& clips : groups_by(mixtures.size(), sizes_of)) {
    const auto [working, taps] = sizes_of(clips.front());
    Mixtures some = mixtures.select(clips);
    if (taps > 0) {
      Prediction prediction = preset_of(settings).prediction;
      prediction.taps = taps;
      // Frames that overlap the present one must not predict it.
      prediction.delay = std::max<Index>((framing.size() - 1) / framing.hop, 1);
      prediction.iterations = settings.iterations.value_or(prediction.iterations);
      Batch spectra = backend.dereverberate(
          whitened(backend, backend.stft(some.signals, framing), some.channels, working),
          prediction);
      spectra = spectra_by_frame(backend, spectra, some.channels, framing);
      some.signals = backend.istft(spectra, framing, some.signals.shapes());
    }
    for (Index i = 0; i < some.size(); ++i) {
      directs[clips[i]] = some.select({i}).signals;
      if (taps == 0 && surveys[clips[i]].microphones.sounding_frames > 0)
        surveys[clips[i]].microphones.faults.emplace_back(kKeepsReverberation);
    }
  }
  return concatenated(backend, directs);
}

Footprint direct_sound_footprint(AudioShape shape, const Settings& settings) {
  const FramingDefaults usual = preset_of(settings).framing;
  const Index window =
      settings.window.value_or(steps_within(usual.window_seconds * shape.sample_rate, 1));
  const Index hop = settings.hop.value_or(ceil_div(window, usual.hops_per_window));
  const double spectrum = std::max(static_cast<double>(window) / static_cast<double>(hop), 2.0);
  constexpr Index kLeastFrames = 1000;
  return {.floats_per_frame = shape.channels * (4 + 2.5 * spectrum),
          .window = window,
          .least_block_frames = std::max(kLeastFrames * hop, 8 * window)};
}

}  // namespace unweave
