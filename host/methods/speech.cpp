// Any speaker from the background, with no examples. docs/speech.md has the equations.
#include "host/methods/shared/saved_factors.hpp"
#include "host/methods/shared/voice.hpp"

namespace unweave {
namespace {

/// Chosen by the word errors of two recognisers.
constexpr double kUsualStrength = 0.9;

Estimates separate(const Mixtures& mixtures, const Settings& given) {
  Settings settings = given;
  if (settings.components == 1) settings.components = 2;  // one for each stem
  const FittedNmf nmf = fit_nmf(mixtures, settings, speech_config());
  const Voices voices =
      find_voices(mixtures, nmf, choose_framing(settings, mixtures.sample_rate, kVoiceFraming),
                  settings, settings.strength.value_or(kUsualStrength));
  Estimates estimates = stems_around_voices(mixtures, voices, voices.backgrounds);
  attach_model(mixtures.backend, nmf.analysis, nmf.grouped(voices.memberships), settings,
               estimates);
  return estimates;
}

Footprint footprint(AudioShape shape, const Settings& settings) {
  // The cues take as much as the features of so many runs would.
  Settings as_model = settings;
  as_model.restarts = std::max(settings.restarts.value_or(1), kPooledRestarts);
  return masking_footprint(shape, as_model);
}

}  // namespace

Method speech_method() {
  return {.name = "speech",
          .summary = "any speaker from the background",
          .settings = fitting_settings() + Names{"strength"},
          .separate = separate,
          .stems = named_stems({"speech", "background"}),
          .footprint = footprint,
          .trials = {{}, {"strength=1", Trial::kSpoken}},
          .family = Family::speech};
}

}  // namespace unweave
