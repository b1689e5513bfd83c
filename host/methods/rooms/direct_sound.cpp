#include "host/methods/rooms/direct_sound.hpp"

#include <fmt/format.h>

#include "host/core/arithmetic.hpp"
#include "host/methods/common/masking.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Taps times microphones. The work grows with its square.
constexpr Index kMostUnknowns = 512;

Index taps_for(Index microphones, Index frames, const WpeConfig& config) {
  if (config.taps) return *config.taps * microphones < frames ? *config.taps : 0;
  return affordable_taps(
      std::clamp(config.unknowns / microphones, config.least_taps, config.most_taps), microphones,
      frames);
}

Estimates separate(const Mixtures& mixtures, const WpeConfig& config) {
  check_microphones("dereverb", mixtures.channels, 1);
  std::vector<ChannelAnalysis> analyses = analyze_channels(mixtures, Depth::samples);
  const Batch stems =
      mixtures.backend.zeros(mixtures.signals.select(mixtures.inputs_of_stems(2)).shapes());
  std::vector<Index> firsts(mixtures.signals.size());
  for (Index i = 0; i < std::ssize(firsts); ++i)
    firsts[i] = i + i / mixtures.channels * mixtures.channels;
  copy_to(mixtures.backend, stems.select(firsts), direct_sound(mixtures, analyses, config));
  keep_remainder_last(mixtures, stems);
  Estimates estimates = by_clip(mixtures, stems);
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    estimates[clip].warnings = analyses[clip].microphones.faults;
    estimates[clip].heard_at = analyses[clip].microphones.first_two();
  }
  return estimates;
}

Footprint footprint_of(AudioShape shape, FramingChoice framing) {
  constexpr Index kLeastFrames = 1000;
  framing = framing.simplest_at(shape.sample_rate);
  const Index window =
      framing.window.value_or(steps_within(framing.window_seconds * shape.sample_rate, 1));
  const Index hop = framing.hop.value_or(ceil_div(window, framing.hops_per_window));
  const double spectrum = std::max(static_cast<double>(window) / static_cast<double>(hop), 2.0);
  return {.floats_per_frame = shape.channels * (4 + 2.5 * spectrum),
          .window = window,
          .least_block_frames = std::max(kLeastFrames * hop, 8 * window)};
}

Planner resolve(Resolver& settings) {
  WpeConfig config;
  if (settings.wants_paper())
    config = {{0.032, 4}, {}, 0, 10, 10, {.least_power = 1e-6F, .loading = 1e-7F}};
  config.framing = settings.take_framing(config.framing);
  config.taps = settings.take(&Settings::lags);
  config.prediction.iterations = settings.take(&Settings::iterations, config.prediction.iterations);
  return {
      {"direct", "reverberation"},
      [config](AudioShape shape) { return footprint_of(shape, config.framing); },
      without_first_pass([config](const Mixtures& mixtures) { return separate(mixtures, config); }),
      "dereverb"};
}

}  // namespace

Index affordable_taps(Index wanted, Index microphones, Index frames) {
  constexpr Index kFramesPerUnknown = 4;
  return std::min(wanted, frames / (kFramesPerUnknown * microphones));
}

Batch direct_sound(const Mixtures& mixtures, std::vector<ChannelAnalysis>& analyses,
                   const WpeConfig& config) {
  if (config.taps.value_or(1) * mixtures.channels > kMostUnknowns) {
    throw InputError(fmt::format("with {} channels, --lags can be at most {}", mixtures.channels,
                                 kMostUnknowns / mixtures.channels));
  }
  Backend& backend = mixtures.backend;
  const Framing framing = config.framing.at(mixtures.sample_rate);
  const auto sizes_of = [&](Index clip) {
    const Microphones& own = analyses[clip].microphones;
    return std::pair(own.alive(), taps_for(own.alive(), own.sounding_frames / framing.hop, config));
  };
  const auto direct_of = [&](const std::vector<Index>& clips) {
    const auto [alive, taps] = sizes_of(clips.front());
    Mixtures some = mixtures.select(clips);
    if (taps > 0) {
      Prediction prediction = config.prediction;
      prediction.taps = taps;
      // Frames that overlap the present one must not predict it.
      prediction.delay = std::max<Index>((framing.size() - 1) / framing.hop, 1);
      Batch spectra = backend.dereverberate(
          whitened(backend, backend.stft(some.signals, framing), some.channels, alive), prediction);
      spectra = spectra_by_frame(backend, spectra, some.channels, framing);
      some.signals = backend.istft(spectra, framing, some.signals.shapes());
    }
    std::vector<Batch> directs(clips.size());
    for (Index i = 0; i < some.size(); ++i) {
      directs[i] = some.select({i}).signals;
      if (Microphones& own = analyses[clips[i]].microphones; taps == 0 && own.sounding_frames > 0)
        own.faults.emplace_back(kKeepsReverberation);
    }
    return directs;
  };
  return concatenated(backend, map_groups(mixtures.size(), sizes_of, direct_of));
}

Method dereverb_method() {
  return {"dereverb",
          "the direct sound from its reverberation, for 1 to 32 microphones",
          resolve,
          {{"window=64 lags=3", Trial::kInRooms}}};
}

}  // namespace unweave
