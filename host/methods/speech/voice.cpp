#include "host/methods/speech/voice.hpp"

#include <algorithm>
#include <utility>

#include "host/core/arithmetic.hpp"
#include "host/methods/speech/background.hpp"
#include "host/methods/speech/component_features.hpp"
#include "host/methods/speech/feature_names.hpp"
#include "host/methods/speech/voiceless.hpp"

namespace unweave {
namespace {

/// Two rows, whose products with a table are the log-odds for and against.
Batch for_and_against(Backend& backend, std::span<const float> weights, Index clips) {
  Matrix both(2, std::ssize(weights));
  std::ranges::copy(weights, both.row(0));
  std::ranges::transform(weights, both.row(1), std::negate());
  return backend.upload({both}).repeat(clips);
}

Batch memberships_by(Backend& backend, const Batch& speech_features, const NmfConfig& config) {
  const auto weights = in_order_of(
      kSpeechFeatureNames, config.coarse_bands ? "speech/component-coarse" : "speech/component");
  return backend.logistic(backend.matmul(for_and_against(backend, weights, speech_features.size()),
                                         speech_features, false));
}

/// How surely a clip's components were placed, and how much those of the background repeat.
NamedFeatures features_of_components(const Matrix& energies, const Matrix& repetition,
                                     const Matrix& memberships) {
  double whole = kTiny;
  double sure = 0;
  double background = kTiny;
  double repeating = 0;
  for (Index k = 0; k < memberships.cols; ++k) {
    whole += energies(0, k);
    sure += energies(0, k) * std::abs(memberships(0, k) - memberships(1, k));
    const double left = double{energies(0, k)} * memberships(1, k) * memberships(1, k);
    background += left;
    repeating += left * repetition(0, k);
  }
  return {{"sureness", sure / whole}, {"background_repetition", repeating / background}};
}

VoicePowers powers_of(const Mixtures& mixtures, const Batch& spectra, const Batch& voices,
                      const Framing& framing, const Bands& bands) {
  Backend& backend = mixtures.backend;
  const auto power = [&](const Batch& own) {
    const Batch magnitudes =
        remap(backend, backend.magnitudes(own, mixtures.channels), bands.from_bins);
    return backend.hadamard(magnitudes, magnitudes);
  };
  const Batch part = backend.stft(voices, framing);
  const Batch voice = power(part);
  add_to(backend, part, spectra, -1);
  return {power(spectra), voice, power(part)};
}

/// A column for each weight of "speech/bin-steady", and one of 0 for a feature that has not been
/// fitted yet: the weights against the voice, blended by each clip's chance of a steady background.
Batch bin_feature_weights(Backend& backend, const Batch& clip_features) {
  const std::vector<Weight>& steady = fitted_weights("speech/bin-steady");
  const std::vector<Weight>& changing = fitted_weights("speech/bin-changing");
  Matrix against(2, std::ssize(steady) + 1);
  for (Index i = 0; i < std::ssize(steady); ++i) {
    against(0, i) = static_cast<float>(-steady[i].value);
    against(1, i) =
        static_cast<float>(-std::ranges::find(changing, steady[i].name, &Weight::name)->value);
  }
  const auto steadiness = in_order_of(kClipFeatureNames, "speech/steadiness");
  const Batch chances = backend.logistic(backend.matmul(
      clip_features, for_and_against(backend, steadiness, clip_features.size()), true));
  return backend.matmul(chances, backend.upload({against}).repeat(clip_features.size()), false);
}

/// The background's masks on the bands. `clip_features` and `pitch` get what is found on the way.
Batch weigh_bin_features(Backend& backend, VoicePowers powers, const Axes& axes,
                         Batch& clip_features, PitchTracks& pitch,
                         const std::function<void(const BinFeature&)>& probe) {
  const Backend::Stage stage(backend, "bin features");
  const SteadyBackground steady = steady_background(backend, powers.mixture);
  powers.steady = steady.powers;
  clip_features = background_features(backend, powers.mixture, steady, axes);
  const Batch weights = bin_feature_weights(backend, clip_features);
  const std::vector<Weight>& terms = fitted_weights("speech/bin-steady");
  const auto weight_of = [&](std::string_view bin_feature) {
    return weights.samples(std::ranges::find(terms, bin_feature, &Weight::name) - terms.begin(), 1);
  };
  const Batch odds =
      backend.scale_items(backend.filled(powers.mixture.shapes(), 1), weight_of(kBias));
  pitch = measure_bin_features(backend, powers, axes, [&](const BinFeature& bin_feature) {
    probe(bin_feature);
    backend.add_evidence(bin_feature.in_favour, bin_feature.against, bin_feature.leak,
                         weight_of(bin_feature.name), odds);
  });
  add_to(backend, clip_features,
         backend.pitch_features(pitch.salience, pitch.frame_powers, pitch.lags));
  return backend.logistic(odds);
}

/// Of each frame, with what the masks would take.
VoiceEnergies frame_energies(Backend& backend, const VoicePowers& powers, const Batch& masks,
                             const Bands& bands) {
  const Batch taken = backend.hadamard(backend.hadamard(masks, masks), powers.mixture);
  return {backend.row_sums(powers.mixture), backend.row_sums(powers.voice), backend.row_sums(taken),
          backend.row_sums(audible_part(backend, taken, bands))};
}

/// Adds the levels, and from all the clip features whether there is speech and a background.
Batch judged(Backend& backend, const Batch& clip_features, const VoiceEnergies& frames) {
  return backend.judge_voices(clip_features,
                              {backend.row_sums(frames.whole), backend.row_sums(frames.voice),
                               backend.row_sums(frames.taken), backend.row_sums(frames.audible)},
                              {in_order_of(kClipFeatureNames, "speech/background"),
                               in_order_of(kClipFeatureNames, "speech/presence")});
}

/// Voices without their backgrounds, and what those are made from.
struct Weighed {
  Voices voices;
  Analysis fine;
  VoiceEnergies energies;  ///< of the frames
  PitchTracks pitch;
  Batch masks;  ///< the background's, on the bands
};

Weighed weigh_voices(const Mixtures& mixtures, const FittedNmf& nmf, const Framing& framing,
                     const std::function<void(const BinFeature&)>& probe) {
  Backend& backend = mixtures.backend;
  const Analysis& coarse = nmf.analysis;
  Voices voices;
  voices.speech_features =
      measure_speech_features(backend, coarse.magnitudes, nmf.fitted.model, nmf.features,
                              {coarse.bands, coarse.frame_seconds}, nmf.config.seed);
  voices.memberships = memberships_by(backend, voices.speech_features, nmf.config);
  Batch masks = masks_from(
      mixtures, coarse, pooled_shares(backend, nmf.grouped(voices.memberships)), NmfConfig().mask);
  Batch signals = masked_signals(mixtures, coarse, masks.every(2));
  masks = {};

  // The combs of the pitch need the bins below this.
  constexpr Pooling kAboveHarmonics{2600, 24};
  const Bands bands = pooled_bands(framing, mixtures.sample_rate,
                                   nmf.config.coarse_bands ? kAboveHarmonics : Pooling());
  const Analysis fine{framing,
                      bands,
                      backend.stft(mixtures.signals, framing),
                      {},
                      static_cast<double>(framing.hop) / mixtures.sample_rate};
  const VoicePowers powers =
      powers_of(mixtures, fine.spectra, std::exchange(signals, {}), framing, bands);
  PitchTracks pitch;
  masks = weigh_bin_features(backend, powers, {bands, fine.frame_seconds}, voices.clip_features,
                             pitch, probe);
  if (nmf.config.mask.binary) {
    masks = interleaved(backend, {masks, one_minus(backend, masks)});
    backend.make_masks(masks, 2, {.binary = true});
    masks = masks.every(2);
  }
  const VoiceEnergies energies = frame_energies(backend, powers, masks, bands);
  voices.clip_features = judged(backend, voices.clip_features, energies);
  return {voices, fine, energies, pitch, masks};
}

}  // namespace

Mixtures without_offsets(Mixtures mixtures) {
  Backend& backend = mixtures.backend;
  const Batch signals = mixtures.signals;
  const auto quotient = [&](const Batch& part, const Batch& whole) {
    Batch result = backend.zeros(part.shapes());
    backend.add_shares(part, 1, whole, result);
    return result;
  };
  // 0 in digital silence, which must stay so to be known as padding, and 1 elsewhere.
  const Batch magnified = scaled(backend, signals, 1e6F);
  const Batch sounding = quotient(backend.hadamard(magnified, magnified), {});
  const Batch means = quotient(backend.row_sums(signals), backend.row_sums(sounding));
  mixtures.signals = copy_of(backend, signals);
  add_to(backend, mixtures.signals, backend.scale_items(sounding, means), -1);
  return mixtures;
}

Voices find_voices(const Mixtures& mixtures, const FittedNmf& nmf, const Framing& framing,
                   double strength, const std::function<void(const BinFeature&)>& probe) {
  Backend& backend = mixtures.backend;
  const Backend::Stage stage(backend, "voices");
  auto [voices, fine, energies, pitch, masks] = weigh_voices(mixtures, nmf, framing, probe);
  const Voiceless voiceless =
      find_voiceless(backend, energies, pitch, voices.clip_features, fine.frame_seconds);
  voices.by_second = voiceless.features;
  voices.voiceless = backend.zeros(with_cols(voiceless.within, 1));
  backend.add_shares(backend.matmul(voiceless.within, energies.whole, true), 1,
                     backend.row_sums(energies.whole), voices.voiceless);

  // A frame's mask m becomes v · most + (1 − v) · strength · max(allowed, around) · m. Without a
  // voice, no flaw of the mask needs hiding, so less is left.
  const double most = 1 - (1 - strength) * (1 - strength);
  Batch gains = backend.scale_items(backend.filled(energies.whole.shapes(), 1),
                                    voices.clip_features.samples(clip_feature::kAllowed, 1));
  add_to(backend, gains, excess_of(backend, voiceless.around, gains));
  gains = backend.hadamard(gains, one_minus(backend, voiceless.within));
  const auto in_all_bands = [&, shapes = with_rows(masks, 1)](const Batch& of_frames, double gain) {
    return backend.matmul(backend.by_bin(of_frames, 1),
                          backend.filled(shapes, static_cast<float>(gain)), false);
  };
  masks = backend.hadamard(masks, in_all_bands(gains, strength));
  add_to(backend, masks, in_all_bands(voiceless.within, most));
  voices.backgrounds = masked_signals(mixtures, fine, remap(backend, masks, fine.bands.to_bins));
  return voices;
}

Batch clip_features_of(const Mixtures& mixtures, const FittedNmf& nmf, const Framing& framing) {
  return weigh_voices(mixtures, nmf, framing, [](const BinFeature&) {}).voices.clip_features;
}

NamedFeatures content_of(const Matrix& clip_features) {
  NamedFeatures named;
  for (Index i = clip_feature::kOne + 1; i < clip_feature::kCount; ++i)
    named.emplace(kClipFeatureNames[i], clip_features(0, i));
  NamedFeatures content = {{"speech", clip_features(0, clip_feature::kSpeech)}};
  if (shows_speech(clip_features)) content["snr_db"] = weighted_sum("speech/snr", named);
  return content;
}

void add_confidence_features(const Voices& voices, const Batch& features, Estimates& estimates) {
  const auto read = [](std::span<const Matrix> tables, Estimate& estimate) {
    for (const Index own : {clip_feature::kBackgroundOdds, clip_feature::kGlide,
                            clip_feature::kFlutterDb, clip_feature::kVoiceDb, clip_feature::kRival,
                            clip_feature::kLeaps, clip_feature::kBackgroundDb})
      estimate.features.emplace(kClipFeatureNames[own], tables[0](0, own));
    estimate.features.merge(content_of(tables[0]));
    estimate.features.emplace("voiceless", tables[4](0, 0));
    estimate.features.merge(features_of_components(tables[1], tables[2], tables[3]));
  };
  for (Index clip = 0; clip < std::ssize(estimates); ++clip) {
    estimates[clip].deferred.push_back(
        {{voices.clip_features.select({clip}), features.select({clip}).rows(feature::kEnergy, 1),
          voices.speech_features.select({clip}).rows(speech_feature::kRepetition, 1),
          voices.memberships.select({clip}), voices.voiceless.select({clip})},
         read});
  }
}

Estimates stems_around_voices(const Mixtures& mixtures, const Batch& parts) {
  Backend& backend = mixtures.backend;
  const Batch remainders = remainder_of(mixtures, parts);
  const Estimates estimates = by_clip(mixtures, parts);
  const Estimates of_voice = by_clip(mixtures, remainders);
  std::vector<Batch> pieces;
  for (Index clip = 0; clip < mixtures.size(); ++clip)
    pieces.insert(pieces.end(), {of_voice[clip].signals, estimates[clip].signals});
  return by_clip(mixtures, concatenated(backend, pieces));
}

Estimates voice_and_background(const Mixtures& mixtures, const NmfConfig& model,
                               const Framing& framing, double strength) {
  // A shorter window shows no harmonics, so it cannot tell whether there is speech.
  constexpr double kLeastPitchSeconds = 0.04;
  const Mixtures centred = without_offsets(mixtures);
  const FittedNmf nmf = fit_nmf(centred, model);
  const Voices voices = find_voices(centred, nmf, framing, strength);
  Estimates estimates = stems_around_voices(mixtures, voices.backgrounds);
  add_confidence_features(voices, nmf.features, estimates);
  attach_model(mixtures, nmf.analysis, nmf.grouped(voices.memberships), model, estimates);
  if (static_cast<double>(framing.size()) < kLeastPitchSeconds * mixtures.sample_rate) {
    for (Estimate& estimate : estimates)
      estimate.deferred.push_back({{}, [](auto, Estimate& own) {
                                     own.features.erase("speech");
                                     own.features.erase("snr_db");
                                   }});
  }
  return estimates;
}

}  // namespace unweave
