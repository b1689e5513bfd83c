// What needs no separating stays whole, and what is no voice leaves the speech.
#include "host/io/audio/convert.hpp"
#include "host/io/audio/signals.hpp"
#include "tests/host/recorded_speech.hpp"
#include "tests/support/tensors.hpp"

namespace unweave {
namespace {

using Holding = Separating;

Audio melody(Index seconds) {
  return {kRate, 1, synthetic_melody(kRate, seconds * kRate)};
}

TEST_F(Holding, ALoneInstrumentStaysInTheFirstStemUnlessANumberIsGiven) {
  for (const Index seconds : {8, 50}) {
    const Audio alone = melody(seconds);
    const Separation held = expect_stems_add_up(alone, "");
    EXPECT_GT(snr_db(held.stems[0].audio.samples, alone.samples), 55) << seconds;
    EXPECT_EQ(held.confidence, 0);
    expect_mentions(held.doubt, {"one source", "--sources 2"});

    const Separation split = expect_stems_add_up(alone, "sources=2");
    EXPECT_LT(snr_db(split.stems[0].audio.samples, alone.samples), 20) << seconds;
    EXPECT_FALSE(split.signs.contains("held_back"));
    std::vector<float> trace = held.stems[1].audio.samples;
    for (float& sample : trace) sample *= 1000;
    EXPECT_GT(snr_db(trace, split.stems[1].audio.samples), 60) << seconds;
  }
}

TEST_F(Holding, AMixtureIsSplitAsIfTheNumberWereGiven) {
  for (const Index seconds : {8, 50}) {
    const Audio mixture = synthetic_mixture(kRate, seconds * kRate);
    EXPECT_EQ(engine.separate(mixture).stems[1].audio.samples,
              engine.separate(mixture, settings_of("sources=2")).stems[1].audio.samples)
        << seconds;
  }
}

TEST_F(Holding, SourcesThatTheMicrophonesTellApartAreSplitWhateverTheySoundLike) {
  const SyntheticRoom room =
      synthetic_meeting(kRate, Index{8} * kRate, {{"a", 0, 4}, {"b", 4, 8}}, 2);
  const Separation separation = expect_stems_add_up(room.mixture, "");
  EXPECT_LT(separation.signs.at("speech"), 0.5);
  EXPECT_FALSE(separation.signs.contains("held_back"));
}

TEST_F(Holding, TensorsAreHeldBackAlike) {
  const std::vector<Separation> found =
      expect_tensors_as_host(engine, {melody(8), synthetic_mixture(kRate, Index{8} * kRate)}, "");
  EXPECT_TRUE(found[0].signs.contains("held_back"));
  EXPECT_FALSE(found[1].signs.contains("held_back"));
}

class NoHarm : public RecordedSpeech {
 protected:
  /// With a pause at a faint hiss, by which it is known to be clean.
  Audio clean() const {
    Audio voice = clips[0];
    const Matrix hiss = random_matrices({{1, kSpeechRate}}, 1, -1)[0];
    const float offset = voice.samples.back();
    for (const float sample : hiss.values) voice.samples.push_back(offset + 1e-4F * sample);
    return voice;
  }
};

TEST_F(NoHarm, ACleanVoiceComesBackBitForBitAlsoIfItIsDeep) {
  Audio deep = clean();
  deep.sample_rate = 3 * kSpeechRate / 4;
  for (const Audio& voice : {clean(), resampled(deep, kSpeechRate)}) {
    for (const std::string settings : {"", "method=speech"}) {
      const Separation separation = engine.separate(voice, settings_of(settings));
      EXPECT_TRUE(separation.stems[0].audio.samples == voice.samples) << settings;
      EXPECT_EQ(peak_of(separation.stems[1].audio.samples), 0) << settings;
      expect_mentions(separation.doubt, {"clean already"});
    }
  }
}

TEST_F(NoHarm, MusicWithoutAVoiceLeavesTheSpeechStem) {
  const Audio music = synthetic_mixture(kSpeechRate, Index{6} * kSpeechRate);
  const Separation separation = expect_stems_add_up(music, "method=speech");
  EXPECT_GT(snr_db(separation.stems[1].audio.samples, music.samples), 25);
  EXPECT_FALSE(separation.signs.contains("snr_db"));
  EXPECT_EQ(expect_stems_add_up(music, "method=speech strength=0").stems[0].audio.samples,
            music.samples);
}

TEST_F(NoHarm, TheMusicBeforeATalkLeavesItAndTheTalkStays) {
  const Audio music = picked_channels(synthetic_mixture(kSpeechRate, Index{25} * kSpeechRate),
                                      std::vector<Index>{0, 0});
  Audio episode = music;
  for (float& sample : episode.samples) sample *= 0.2F;
  const double of_music = energy_of(episode.samples);
  for (const float sample : sentences(5)) episode.samples.insert(episode.samples.end(), 2, sample);
  const IndexRange talk{music.frames(), episode.frames() - music.frames()};
  for (const std::string settings : {"", "method=speech"}) {
    const Separation separation = expect_stems_add_up(episode, settings);
    const Audio& speech = separation.stems[0].audio;
    EXPECT_EQ(separation.method, "speech");
    EXPECT_LT(energy_of(part_of(speech, {0, talk.first}).samples), of_music / 32) << settings;
    EXPECT_GT(snr_db(part_of(speech, talk).samples, part_of(episode, talk).samples), 15)
        << settings;
    EXPECT_EQ(separation.doubt, "") << settings;
  }
}

TEST_F(NoHarm, TheEstimateOfTheSnrFollowsTheNoise) {
  const Matrix hiss = random_matrices({{1, clips[0].frames()}}, 1, -1)[0];
  const double level = std::sqrt(energy_of(clips[0].samples) / energy_of(hiss.values));
  for (const double snr : {0, 10}) {
    Audio noisy = clips[0];
    for (Index i = 0; i < noisy.frames(); ++i)
      noisy.samples[i] += static_cast<float>(level * std::pow(10, -snr / 20)) * hiss(0, i);
    EXPECT_NEAR(engine.separate(noisy).signs.at("snr_db"), snr, 4);
  }
}

}  // namespace
}  // namespace unweave
