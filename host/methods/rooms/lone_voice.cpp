#include "host/methods/rooms/lone_voice.hpp"

#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/methods/rooms/by_array.hpp"
#include "host/methods/rooms/direct_sound.hpp"
#include "host/methods/rooms/guided_filter.hpp"

namespace unweave {
namespace {

/// A guide of silence would leave the beamformer to rounding.
constexpr double kStrengthOfGuide = 0.95;

/// What `estimates` found in the direct sound guides a beamformer. Returns its output on every
/// channel.
Batch beamformed_voices(const Mixtures& direct, const Estimates& estimates, Index working) {
  constexpr GuidedFilter kBeamformer{.iterations = 2,
                                     .is_beamformer = true,
                                     .post_filter_db = 15,
                                     .spare_dimensions = 6,
                                     .spare_in_clusters = 2};
  Backend& backend = direct.backend;
  const Framing framing = kVoiceFraming.at(direct.sample_rate);
  std::vector<Batch> voices;
  for (const Estimate& own : estimates)
    voices.push_back(own.signals.select(items_of({0}, direct.channels)));
  const Batch levels = scaled(
      backend,
      backend.magnitudes(backend.stft(concatenated(backend, voices), framing), direct.channels),
      1 / std::sqrt(static_cast<float>(direct.channels)));
  return guided_images({levels}, direct, working, framing, kBeamformer)
      .stems(direct, 1, false, std::nullopt);
}

}  // namespace

Estimates voice_in_room(const Mixtures& mixtures, const NmfConfig& model, const Framing& framing,
                        double strength) {
  Backend& backend = mixtures.backend;
  std::vector<ChannelAnalysis> analyses = analyze_channels(mixtures, Depth::levels);
  const WpeConfig wpe{.framing = {0.032, 4}, .unknowns = 32};
  const Mixtures direct =
      mixtures.with_signals(direct_sound(without_offsets(mixtures), analyses, wpe));
  const auto alive = [&](Index clip) { return analyses[clip].microphones.alive(); };
  return map_groups(mixtures.size(), alive, [&](const std::vector<Index>& clips) {
    const Mixtures whole = mixtures.select(clips);
    const Mixtures own_direct = direct.select(clips);
    Estimates estimates = voice_and_background(own_direct, model, framing, kStrengthOfGuide);
    const Batch rests =
        remainder_of(whole, beamformed_voices(own_direct, estimates, alive(clips.front())));
    const Estimates stems =
        stems_around_voices(whole, scaled(backend, rests, static_cast<float>(strength)));
    for (Index i = 0; i < whole.size(); ++i) {
      estimates[i].signals = stems[i].signals;
      estimates[i].warnings = analyses[clips[i]].microphones.faults;
      estimates[i].features["talkers"] = 1;
      estimates[i].heard_at = analyses[clips[i]].microphones.first_two();
      estimates[i].calibration = "lone-voice";
    }
    return estimates;
  });
}

Footprint with_room_for_beamformer(Footprint own, AudioShape shape) {
  // The direct sound and the first stems are held beside what the beamformer takes.
  own.floats_per_frame =
      std::max(own.floats_per_frame + shape.channels,
               array_footprint(shape, {}, 1).floats_per_frame + 3 * shape.channels);
  return own;
}

}  // namespace unweave
