// Any speaker from the background, with no examples. docs/speech.md has the equations.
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

Planner resolve(Resolver& settings) {
  NmfConfig model = take_nmf(settings, kSpeechModel, kUpdates);
  model.size.components = std::max<Index>(model.size.components, 2);  // one for each stem
  // A window that is given serves both the model and the masks, so neither's is the default.
  const FramingChoice of_masks = settings.take_framing(kVoiceFraming, false);
  const double strength = settings.take(&Settings::strength, kUsualStrength);
  MaskingLoad load = masking_load(settings, model.framing, 2);
  load.runs = std::max(load.runs, kPooledRestarts);  // the bins' features take as much as those
  return {{"speech", "background"},
          load,
          without_first_pass([=](const Mixtures& mixtures) {
            return separate(mixtures, model, of_masks.at(mixtures.sample_rate), strength);
          }),
          "speech"};
}

}  // namespace

Method speech_method() {
  return {
      "speech", "any speaker from the background", resolve, {{}, {"strength=1", Trial::kSpoken}}};
}

}  // namespace unweave
