// Any speaker from the background, with no examples. docs/speech.md has the equations.
#include "host/methods/rooms/lone_voice.hpp"
#include "host/methods/rooms/recognition.hpp"
#include "host/methods/speech/voice.hpp"

namespace unweave {
namespace {

/// Chosen by the word errors of two recognisers.
constexpr double kUsualStrength = 0.85;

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
    if (may_be_a_room(shape)) own = with_room_for_beamformer(own, shape);
    return own;
  };
  const auto plan = [=](const FirstPass& pass) {
    const auto analyze = [](const Mixtures& blocks) {
      return analyze_channels(blocks, Depth::onsets);
    };
    const Names signs =
        may_be_a_room(pass.shape) ? signs_of_rooms(pass, pass.map(analyze), 2) : Names(pass.size());
    const auto is_room = [&](Index i) { return !signs[i].empty(); };
    return plan_apart(pass, is_room, [&](const std::vector<Index>& some) -> Plan {
      const bool uses_room = is_room(some.front());
      return {[=](const Mixtures& own) {
        Estimates estimates = (uses_room ? voice_in_room : voice_and_background)(
            own, model, of_masks.at(own.sample_rate), strength);
        for (Estimate& estimate : estimates) {
          if (uses_room)
            estimate.reason = "its channels are microphones in a room, so it uses a beamformer";
        }
        return estimates;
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
