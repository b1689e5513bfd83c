// Any speaker from the background, with no examples. docs/speech.md has the equations.
#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/methods/rooms/direct_sound.hpp"
#include "host/methods/rooms/guided_filter.hpp"
#include "host/methods/rooms/recognition.hpp"
#include "host/methods/speech/voice.hpp"

namespace unweave {
namespace {

/// Chosen by the word errors of two recognisers.
constexpr double kUsualStrength = 0.85;
/// A shorter window shows no harmonics, so it cannot tell whether there is speech.
constexpr double kLeastPitchSeconds = 0.04;

Estimates separate(const Mixtures& mixtures, const NmfConfig& model, const Framing& framing,
                   double strength) {
  const Mixtures centred = without_offsets(mixtures);
  const FittedNmf nmf = fit_nmf(centred, model);
  const Voices voices = find_voices(centred, nmf, framing, strength);
  Estimates estimates = stems_around_voices(mixtures, voices.backgrounds);
  add_confidence_features(voices, nmf.features, estimates);
  attach_model(mixtures, nmf.analysis, nmf.grouped(voices.memberships), model, estimates);
  if (static_cast<double>(framing.size()) < kLeastPitchSeconds * mixtures.sample_rate) {
    for (Estimate& estimate : estimates)
      estimate.deferred.push_back({{}, [](auto, Estimate& own) { own.features.erase("speech"); }});
  }
  return estimates;
}

/// What `estimates` found in the direct sound guides a beamformer. Returns its output on every
/// channel.
Batch beamformed_voices(const Mixtures& direct, const Estimates& estimates, Index working) {
  constexpr GuidedFilter kBeamformer{.is_beamformer = true, .post_filter_db = 15};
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

/// The background gets the late echoes too.
Estimates separate_in_room(const Mixtures& mixtures, const NmfConfig& model, const Framing& framing,
                           double strength) {
  Backend& backend = mixtures.backend;
  std::vector<ChannelAnalysis> analyses = analyze_channels(mixtures, false);
  const Mixtures direct = mixtures.with_signals(direct_sound(without_offsets(mixtures), analyses));
  const auto alive = [&](Index clip) { return analyses[clip].microphones.alive(); };
  return map_groups(mixtures.size(), alive, [&](const std::vector<Index>& clips) {
    const Mixtures whole = mixtures.select(clips);
    const Mixtures own_direct = direct.select(clips);
    Estimates estimates = separate(own_direct, model, framing, 1);
    const Batch rests =
        remainder_of(whole, beamformed_voices(own_direct, estimates, alive(clips.front())));
    const Estimates stems =
        stems_around_voices(whole, scaled(backend, rests, static_cast<float>(strength)));
    for (Index i = 0; i < whole.size(); ++i) {
      estimates[i].signals = stems[i].signals;
      estimates[i].warnings = analyses[clips[i]].microphones.faults;
      estimates[i].reason = "its channels are microphones in a room, so it uses a beamformer";
    }
    return estimates;
  });
}

Planner resolve(Resolver& settings) {
  NmfConfig model = take_nmf(settings, kSpeechModel, kUpdates);
  model.size.components = std::max<Index>(model.size.components, 2);  // one for each stem
  // A window that is given serves both the model and the masks, so neither's is the default.
  const FramingChoice of_masks = settings.take_framing(kVoiceFraming, false);
  const double strength = settings.take(&Settings::strength, kUsualStrength);
  MaskingLoad load = masking_load(settings, model.framing, 2);
  load.runs = std::max(load.runs, kPooledRestarts);  // the bins' features take as much as those
  const auto footprint = [load](AudioShape shape) {
    Footprint own = load(shape);
    // The direct sound and the first stems are held beside what the beamformer takes.
    if (may_be_a_room(shape))
      own.floats_per_frame =
          std::max(own.floats_per_frame + shape.channels,
                   array_footprint(shape, {}, 1).floats_per_frame + 3 * shape.channels);
    return own;
  };
  const auto plan = [=](const FirstPass& pass) {
    const auto analyze = [](const Mixtures& blocks) { return analyze_channels(blocks, true); };
    const Names signs =
        may_be_a_room(pass.shape) ? signs_of_rooms(pass, pass.map(analyze), 2) : Names(pass.size());
    const auto is_room = [&](Index i) { return !signs[i].empty(); };
    return plan_apart(pass, is_room, [&](const std::vector<Index>& some) -> Plan {
      return {[=, way = is_room(some.front()) ? separate_in_room : separate](const Mixtures& own) {
        return way(own, model, of_masks.at(own.sample_rate), strength);
      }};
    });
  };
  return {{"speech", "background"}, footprint, plan, "speech"};
}

}  // namespace

Method speech_method() {
  return {"speech",
          "any speaker from the background",
          resolve,
          {{},
           {"strength=1", Trial::kSpoken},
           {"components=4 iterations=4 restarts=1", Trial::kInRooms}}};
}

}  // namespace unweave
