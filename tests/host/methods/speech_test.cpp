// A voice and its background, by `speech` and by `auto`.
#include <cmath>
#include <numeric>

#include "host/confidence/confidence.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "tests/host/recorded_speech.hpp"

namespace unweave {
namespace {

using SampleStore = std::vector<float>;
using Speech = Separating;

constexpr Index kFrames = Index{4} * kRate;

/// Voiced syllables of gliding pitch, with pauses between them.
std::vector<float> syllables(Index frames) {
  std::vector<float> samples(frames);
  double phase = 0;
  for (Index i = 0; i < frames; ++i) {
    const double time = static_cast<double>(i) / kRate;
    phase += (900 + 250 * std::sin(5 * time)) / kRate;
    for (int harmonic = 1; harmonic < 12; ++harmonic)
      samples[i] += static_cast<float>(std::max(std::sin(17 * time), 0.0) *
                                       std::sin(harmonic * phase) / harmonic);
  }
  return samples;
}

SampleStore hiss(Index frames) {
  return random_matrices({{1, frames}}, 1, -1)[0].values;
}

/// `other` is added so many decibels below `audio`.
Audio over(Audio audio, const SampleStore& other, double below_db) {
  const auto energy = [](const SampleStore& x) {
    return std::inner_product(x.begin(), x.end(), x.begin(), 0.0);
  };
  const double gain =
      std::sqrt(energy(audio.samples) / energy(other) / std::pow(10, below_db / 10));
  for (std::size_t i = 0; i < other.size(); ++i)
    audio.samples[i] += static_cast<float>(gain * other[i]);
  return audio;
}

double gain_db(const Separation& separation, const Audio& mixture, const Audio& voice) {
  return snr_db(separation.stems[0].audio.samples, voice.samples) -
         snr_db(mixture.samples, voice.samples);
}

TEST_F(Speech, LosesItsNoiseAndIsLeftAloneIfClean) {
  const Audio clean{kRate, 1, syllables(kFrames)};
  const Separation untouched = expect_stems_add_up(clean, "method=speech");
  EXPECT_EQ(untouched.stems[0].name, "speech");
  EXPECT_EQ(untouched.stems[1].name, "background");
  EXPECT_GT(snr_db(untouched.stems[0].audio.samples, clean.samples), 23);
  expect_mentions(untouched.doubt, {"clean already"});

  const Audio noisy = over(clean, hiss(kFrames), 3);
  const Separation cleaned = expect_stems_add_up(noisy, "method=speech");
  EXPECT_GT(gain_db(cleaned, noisy, clean), 6);
  EXPECT_GT(cleaned.confidence, kDoubtfulBelow);
  EXPECT_TRUE(cleaned.warnings.empty());
}

TEST_F(Speech, AClipGoesItsOwnWayInABatchOfSpeechAndMusic) {
  const Audio voice = over({kRate, 1, syllables(kFrames)}, hiss(kFrames), 3);
  const std::vector<Audio> clips = {synthetic_mixture(kRate, kFrames - 900), voice,
                                    synthetic_mixture(kRate, kFrames)};
  const Settings settings = settings_of("sources=3 restarts=2 save-factors=true");
  const std::vector<Separation> together = engine.separate(clips, settings);
  for (std::size_t i = 0; i < clips.size(); ++i) {
    const Separation alone = engine.separate(clips[i], settings);
    EXPECT_EQ(together[i].method, i == 1 ? "speech" : "nmf");
    EXPECT_EQ(together[i].stems[2].audio.samples, alone.stems[2].audio.samples);
    EXPECT_EQ(together[i].factors.back().values, alone.factors.back().values);
    EXPECT_EQ(together[i].signs, alone.signs);
  }
}

TEST_F(Speech, ASecondTalkerShowsInThePitch) {
  const Audio alone{kRate, 1, syllables(kFrames)};
  const SampleStore slow = syllables(2 * kFrames);
  SampleStore higher(kFrames);
  for (Index i = 0; i < kFrames; ++i) higher[i] = (slow[i * 13 / 10] + slow[i * 13 / 10 + 1]) / 2;
  const auto features_of = [&](const Audio& audio) {
    return engine.separate(audio, settings_of("method=speech")).signs;
  };
  const auto one = features_of(alone);
  const auto two = features_of(over(alone, higher, 0));
  EXPECT_LT(one.at("leaps"), 0.02);
  EXPECT_GT(two.at("leaps"), 0.05);
  EXPECT_GT(two.at("rival"), one.at("rival"));
}

TEST_F(Speech, ALongHissAtTheEndOfAShortClipIsItsOwn) {
  Audio clean{kRate, 1, syllables(5 * kRate / 2)};
  const SampleStore noise = hiss(2 * kRate / 3);
  for (std::size_t i = 1; i < noise.size(); ++i)
    clean.samples.push_back(0.4F * (noise[i] - noise[i - 1]));
  EXPECT_GT(
      snr_db(expect_stems_add_up(clean, "method=speech").stems[0].audio.samples, clean.samples),
      22);
}

TEST_F(Speech, StrengthScalesWhatIsTaken) {
  const Audio noisy = over({kRate, 1, syllables(kFrames)}, hiss(kFrames), 3);
  for (const std::string method : {"method=speech strength=", "method=auto strength="}) {
    const auto background = [&](const std::string& strength) {
      return expect_stems_add_up(noisy, method + strength).stems[1].audio.samples;
    };
    SampleStore half = background("1");
    for (float& sample : half) sample /= 2;
    EXPECT_GT(snr_db(background("0.5"), half), 100) << method;
    EXPECT_EQ(background("0"), SampleStore(kFrames)) << method;
  }
}

TEST_F(Speech, WhereThereIsNoneThatIsSaid) {
  for (const SampleStore& samples :
       {synthetic_drums(kRate, kFrames), synthetic_melody(kRate, kFrames), hiss(kFrames),
        synthetic_drums(kRate, 12 * kFrames)}) {
    const Separation separation =
        engine.separate({kRate, 1, samples}, settings_of("method=speech"));
    EXPECT_EQ(separation.warnings, std::vector<std::string>{kNoSpeech});
    EXPECT_EQ(separation.doubt, kNoSpeech);
  }
}

TEST_F(Speech, AutoChoosesClipByClipWhateverTheBatch) {
  const Audio music = synthetic_mixture(kRate, kFrames);
  const std::vector clips = {music, over({kRate, 1, syllables(kFrames)}, music.samples, 5), music};
  const std::vector<Separation> all = engine.separate(clips);
  EXPECT_EQ(all[1].method, "speech");
  EXPECT_EQ(all[1].reason, "it has 1 channel, and it holds speech");
  EXPECT_EQ(all[1].stems[0].name, "source_1");
  EXPECT_EQ(all[1].stems[0].audio.samples, engine.separate(clips[1]).stems[0].audio.samples);
  EXPECT_EQ(all[2].method, "nmf");
  const Separation plain = engine.separate(music, settings_of("method=nmf restarts=8"));
  EXPECT_GT(snr_db(all[2].stems[0].audio.samples, plain.stems[0].audio.samples), 30);
}

TEST_F(Speech, AutoGroupsTheBackgroundIntoTheOtherStemsShortOrLong) {
  for (const Index frames : {2 * kFrames, 12 * kFrames}) {
    const Audio voice{kRate, 1, syllables(frames)};
    const Audio mixture = over(voice, synthetic_mixture(kRate, frames).samples, 0);
    const Separation separation = expect_stems_add_up(mixture, "sources=3 restarts=3");
    EXPECT_EQ(separation.method, "speech");
    EXPECT_GT(gain_db(separation, mixture, voice), 1) << frames;
    const SampleStore melody = synthetic_melody(kRate, frames);
    const auto likeness = [&](const Stem& stem) {
      return std::inner_product(melody.begin(), melody.end(), stem.audio.samples.begin(), 0.0);
    };
    EXPECT_GT(likeness(separation.stems[1]), 4 * likeness(separation.stems[2])) << frames;
  }
}

TEST_F(Speech, InALongRecordingItKeepsItsStemThroughTheMusic) {
  constexpr Index kLong = Index{100} * kRate;
  Audio voice{kRate, 1, syllables(kLong)};
  std::fill_n(voice.samples.begin(), kLong / 2, 0);
  const Audio mixture = over(voice, synthetic_melody(kRate, kLong), 0);
  EXPECT_GT(gain_db(expect_stems_add_up(mixture, "restarts=2"), mixture, voice), 6);
}

TEST_F(RecordedSpeech, CleanClipsAndShortCutsOfThemKeep22Decibels) {
  for (const Audio& clip : std::vector(clips)) {
    const Index length = 3 * clip.sample_rate / 2;
    for (auto first = clip.samples.begin(); clip.samples.end() - first > length; first += length)
      clips.push_back({clip.sample_rate, 1, {first, first + length}});
  }
  for (const std::string settings : {"method=speech", "method=auto"}) {
    const std::vector<Separation> all = engine.separate(clips, settings_of(settings));
    for (std::size_t i = 0; i < clips.size(); ++i)
      EXPECT_GT(snr_db(all[i].stems[0].audio.samples, clips[i].samples), 22) << settings << i;
  }
}

TEST_F(RecordedSpeech, NeitherAnOffsetNorPaddingHidesTheVoiceOrItsBackground) {
  for (const float offset : {0.0F, 0.3F}) {
    Audio voice = clips[0];
    Audio noisy = over(voice, hiss(voice.frames()), 5);
    for (Audio* audio : {&voice, &noisy}) {
      for (float& sample : audio->samples) sample += offset;
      if (offset == 0) audio->samples.resize(audio->samples.size() + audio->sample_rate / 2);
    }
    for (const std::string settings : {"method=speech", "method=auto"}) {
      const Separation separation = expect_stems_add_up(noisy, settings);
      EXPECT_GT(gain_db(separation, noisy, voice), 6) << settings << offset;
      EXPECT_GT(separation.confidence, kDoubtfulBelow) << settings << offset;
    }
  }
}

TEST_F(RecordedSpeech, AWindowTooShortForPitchDoesNotDenyIt) {
  const Audio noisy = over(clips[0], hiss(clips[0].frames()), 5);
  EXPECT_TRUE(expect_stems_add_up(noisy, "method=speech window=256").warnings.empty());
}

TEST_F(RecordedSpeech, AutoDoesNotCutALoudVoiceInTwo) {
  for (const bool is_music : {false, true}) {
    double gain = 0;
    double confidence = 0;
    for (const Audio& voice : clips) {
      const Audio mixture = over(
          voice,
          is_music ? synthetic_melody(voice.sample_rate, voice.frames()) : hiss(voice.frames()),
          10);
      const Separation separation = engine.separate(mixture);
      EXPECT_GT(gain_db(separation, mixture, voice), 0);
      gain += gain_db(separation, mixture, voice) / static_cast<double>(clips.size());
      confidence += separation.confidence / static_cast<double>(clips.size());
    }
    EXPECT_GT(gain, 2);
    EXPECT_GT(confidence, 0.75);
  }
}

}  // namespace
}  // namespace unweave
