// One model serves both ways: its components go to a voice and its background if there is speech,
// and are grouped by their features if there is none.
#include "host/methods/speech/speech_or_nmf.hpp"

#include "host/core/arithmetic.hpp"
#include "host/methods/nmf/by_grouping.hpp"
#include "host/methods/nmf/effort.hpp"
#include "host/methods/speech/voice.hpp"

namespace unweave {
namespace {

struct SpeechAnalysis {
  FittedNmf nmf;
  Voices voices;
};

SpeechAnalysis analyze_speech(const Mixtures& whole, const NmfConfig& config, double strength) {
  const Mixtures mixtures = without_offsets(whole);
  FittedNmf nmf = fit_nmf(mixtures, config);
  // --window and --hop are the model's.
  Voices voices = find_voices(mixtures, nmf, kVoiceFraming.at(mixtures.sample_rate), strength);
  return {std::move(nmf), std::move(voices)};
}

/// The voice's row, and then the groups' rows, which share what it leaves.
Batch beside_voice(Backend& backend, const Batch& of_voice, const Batch& groups) {
  const Index count = groups.shape(0).rows;
  Batch all = backend.zeros(with_rows(groups, 1 + count));
  copy_to(backend, all.rows(0, 1), of_voice.rows(0, 1));
  copy_to(backend, all.rows(1, count),
          backend.hadamard(groups, of_voice.rows(1, 1).broadcast_to(groups)));
  return all;
}

/// Clip by clip, group by group, channel by channel.
Batch split_backgrounds(const Mixtures& mixtures, const SpeechAnalysis& speech,
                        const Batch& of_groups) {
  Backend& backend = mixtures.backend;
  Analysis analysis = speech.nmf.analysis;
  analysis.spectra = backend.stft(speech.voices.backgrounds, analysis.framing);
  const Batch shares = pooled_shares(backend, speech.nmf.grouped(of_groups));
  return masked_signals(mixtures, analysis,
                        masks_from(mixtures, analysis, shares, speech.nmf.config.mask));
}

/// What is left to group is the background.
Decomposition around_voices(const Mixtures& mixtures, const SpeechAnalysis& speech) {
  Backend& backend = mixtures.backend;
  const Batch features = copy_of(backend, speech.nmf.features);
  const Batch energies = features.rows(feature::kEnergy, 1);
  const Batch left = speech.voices.memberships.rows(1, 1);
  copy_to(backend, energies, backend.hadamard(energies, backend.hadamard(left, left)));
  const auto synthesize = [=, &backend](const Batch& groups) {
    Batch memberships = speech.voices.memberships;
    Batch parts = speech.voices.backgrounds;
    if (!groups.empty()) {
      memberships = beside_voice(backend, memberships, groups);
      parts = split_backgrounds(mixtures, speech, memberships.rows(1, groups.shape(0).rows));
    }
    Estimates estimates = stems_around_voices(mixtures, parts);
    attach_model(mixtures, speech.nmf.analysis, speech.nmf.grouped(memberships), speech.nmf.config,
                 estimates);
    for (Estimate& estimate : estimates) {
      estimate.deferred.push_back({{}, [](auto, Estimate& own) {
                                     own.method = "speech";
                                     own.calibration = "auto-speech";
                                     own.reason = "it holds speech";
                                   }});
    }
    add_confidence_features(speech.voices, speech.nmf.features, estimates);
    return estimates;
  };
  return {features, synthesize};
}

Estimates one_way(const Mixtures& mixtures, const SpeechAnalysis& speech, bool has_speech) {
  const NmfConfig& config = speech.nmf.config;
  if (has_speech)
    return grouped_stems(mixtures, around_voices(mixtures, speech), config.sources - 1, config);
  // The masks go over the mixtures with their offsets, so that the stems add up to them.
  FittedNmf nmf = speech.nmf;
  nmf.analysis.spectra = mixtures.backend.stft(mixtures.signals, nmf.analysis.framing);
  Estimates estimates =
      grouped_stems(mixtures, decomposition_of(mixtures, nmf), config.sources, config);
  add_confidence_features(speech.voices, speech.nmf.features, estimates);
  return estimates;
}

/// Makes every clip's stems both ways, and lets the back end keep the right ones.
Estimates both_ways(const Mixtures& mixtures, const SpeechAnalysis& speech) {
  Backend& backend = mixtures.backend;
  Estimates estimates = one_way(mixtures, speech, true);
  const Estimates grouped = one_way(mixtures, speech, false);
  std::vector<Batch> candidates;
  for (Index clip = 0; clip < mixtures.size(); ++clip)
    candidates.insert(candidates.end(), {estimates[clip].signals, grouped[clip].signals});
  const Batch chances = speech.voices.clip_features.samples(clip_feature::kSpeech, 1);
  const Batch keys =
      interleaved(backend, {chances, backend.filled(chances.shapes(), kLeastSpeech)});
  const Estimates kept =
      by_clip(mixtures, backend.highest(concatenated(backend, candidates), keys, 2, 1));
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const DeferredStatistics with = in_turn(estimates[clip].deferred);
    const DeferredStatistics without = in_turn(grouped[clip].deferred);
    DeferredStatistics either =
        in_turn({with, without, {{speech.voices.clip_features.select({clip})}, {}}});
    either.apply = [with = with.apply, without = without.apply, count = with.items()](
                       std::span<const Matrix> tables, Estimate& own) {
      shows_speech(tables.back()) ? with(tables, own) : without(tables.subspan(count), own);
    };
    estimates[clip].signals = kept[clip].signals;
    estimates[clip].deferred = {either};
  }
  return estimates;
}

Estimates separate(const Mixtures& mixtures, const SpeechAnalysis& speech) {
  // Saving the factors waits for them anyway.
  if (!mixtures.backend.waits_cost_nothing() && !speech.nmf.config.saves_factors)
    return both_ways(mixtures, speech);
  const std::vector<Matrix> features = mixtures.backend.download(speech.voices.clip_features);
  const auto has_speech = [&](Index clip) { return shows_speech(features[clip]); };
  return map_groups(mixtures.size(), has_speech, [&](const std::vector<Index>& clips) {
    return one_way(mixtures.select(clips), {speech.nmf.select(clips), speech.voices.select(clips)},
                   has_speech(clips.front()));
  });
}

Plan plan(const FirstPass& pass, const NmfConfig& config, double strength) {
  // A short clip's own model tells, so that needs no first pass.
  if (!pass.is_long())
    return {[=](const Mixtures& clips) {
      return separate(clips, analyze_speech(clips, config, strength));
    }};
  if (const double chance = chances_of_speech(pass, config).front(); chance < kLeastSpeech) {
    const auto separate =
        [chance, grouped = plan_grouping(pass, decompose_by_nmf, config, config.sources).separate](
            const Mixtures& blocks) {
          Estimates estimates = grouped(blocks);
          for (Estimate& own : estimates) own.features["speech"] = chance;
          return estimates;
        };
    return {.separate = separate, .may_be_one_source = true};
  }
  const auto decompose = [strength](const Mixtures& blocks, const NmfConfig& own) {
    return around_voices(blocks, analyze_speech(blocks, own, strength));
  };
  return plan_grouping(pass, decompose, config, config.sources - 1);
}

Planner planner_for(const Resolver& settings, const NmfConfig& config, double strength) {
  const Planner grouping = by_grouping(settings, config);
  const auto footprint = [of_model = grouping.footprint](AudioShape shape) {
    Footprint own = of_model(shape);
    // The masks for speech have their own framing.
    own.floats_per_frame = std::max(own.floats_per_frame, MaskingLoad()(shape).floats_per_frame);
    return own;
  };
  return {grouping.stems, footprint,
          [=](const FirstPass& pass) { return plan(pass, config, strength); }, "auto-grouped"};
}

}  // namespace

Batch voice_features(const Mixtures& clips, NmfConfig config) {
  config.restarts = 1;
  const Mixtures centred = without_offsets(clips);
  return clip_features_of(centred, fit_nmf(centred, config), kVoiceFraming.at(clips.sample_rate));
}

std::vector<double> chances_of_speech(const FirstPass& pass, const NmfConfig& config) {
  const auto of_recordings = pass.map([&](const Mixtures& blocks) {
    return blocks.backend.download(voice_features(blocks, config));
  });
  const Index sounding =
      pass.is_long()
          ? std::ranges::count_if(pass.sample->powers(), [](double power) { return power > 0; })
          : 1;
  std::vector<double> chances(pass.size());
  for (Index i = 0; i < pass.size() && sounding > 0; ++i) {
    std::vector<double> of_blocks;
    for (const Matrix& row : of_recordings[i]) of_blocks.push_back(row(0, clip_feature::kSpeech));
    std::ranges::sort(of_blocks, std::greater());
    chances[i] = of_blocks[ceil_div(sounding, 3) - 1];
  }
  return chances;
}

SpeechConfig take_speech_or_nmf(Resolver& settings) {
  const double strength = settings.take(&Settings::strength, 1);
  return {take_nmf(settings, usual_config(kPooledRestarts), kUpdates | kDivergence), strength};
}

Planner speech_or_nmf(Resolver& settings, const SpeechConfig& usual) {
  return at_effort(settings, usual.model, [&](const NmfConfig& config) {
    return planner_for(settings, config, usual.strength);
  });
}

}  // namespace unweave
