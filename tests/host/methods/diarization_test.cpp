// Who speaks when, from the microphones alone.
#include "kernels/random.hpp"
#include "tests/host/conversation_fixture.hpp"

namespace unweave {
namespace {

constexpr double kMostError = 0.15;

class Diarizing : public Separating {
 protected:
  std::vector<Turn> turns_of(const Audio& audio, const std::string& settings = "") {
    return engine.diarize(audio, settings_of(settings)).turns;
  }

  std::vector<Turn> truth = conversation(6);
  Audio meeting = meeting_of(truth);
};

TEST_F(Diarizing, SpeakersAreNamedByTheirFirstSpeechAndMayOverlap) {
  const std::vector<Turn> found = turns_of(meeting);
  ASSERT_EQ(found.size(), truth.size());
  EXPECT_LT(error_of(found, truth), kMostError);
  EXPECT_LT(found[1].start, found[0].end);
}

TEST_F(Diarizing, TheReferenceFindsTheSameTurns) {
  const Audio brief = meeting_of(conversation(2), 2);
  EXPECT_EQ(Engine({.backend = "reference"}).diarize(brief).turns, turns_of(brief));
}

TEST_F(Diarizing, NeitherTheLevelNorTheRateMatters) {
  EXPECT_LT(error_of(turns_of(resampled(meeting, 44100)), truth), kMostError);
  const std::vector<Turn> found = turns_of(meeting);
  for (float& sample : meeting.samples) sample *= 0x1p-60F;
  EXPECT_EQ(turns_of(meeting), found);
}

TEST_F(Diarizing, SpeakersKeepTheirNamesThroughALongRecordingInWhichOneSaysASentence) {
  truth = conversation(80);
  truth[60] = {"speaker_4", truth[60].start + 0.5, truth[60].end - 0.5};
  const std::vector<Turn> found = turns_of(meeting_of(truth));
  EXPECT_LT(error_of(found, truth), kMostError);
  EXPECT_EQ(std::ranges::count(found, "speaker_4", &Turn::speaker), 1);
}

TEST_F(Diarizing, AFanIsNoSpeaker) {
  for (Index t = 0; t < meeting.frames(); ++t) {
    for (Index m = 0; m < meeting.channels; ++m)
      meeting.samples[t * meeting.channels + m] += 0.03F * (random_unit(7, t + 3 * m) - 0.5F);
  }
  const std::vector<Turn> found = turns_of(meeting);
  EXPECT_EQ(speakers_of(found).size(), 3);
  EXPECT_LT(error_of(found, truth), kMostError);
}

TEST_F(Diarizing, AMicrophoneThatIsDeadOrBeginsLateMakesNoNewSpeaker) {
  meeting = meeting_of(truth, 4);
  edit_channel(meeting, 0, [](const float*) { return 0.0F; });
  for (Index t = 0; t < Index{6} * kRate; ++t) meeting.samples[t * 4 + 2] = 0;
  const std::vector<Turn> found = turns_of(meeting);
  EXPECT_EQ(speakers_of(found).size(), 3);
  EXPECT_LT(error_of(found, truth), kMostError);
}

TEST_F(Diarizing, AGivenCountJoinsSpeakersButInventsNone) {
  EXPECT_EQ(speakers_of(turns_of(meeting, "sources=2")).size(), 2);
  const Diarization more = engine.diarize(meeting, settings_of("sources=5"));
  EXPECT_EQ(more.warnings, Names{"only 3 of the 5 speakers could be told apart"});
}

TEST_F(Diarizing, SilenceNoiseAndAMomentHaveNoTurns) {
  Audio noise = meeting;
  for (std::size_t i = 0; i < noise.samples.size(); ++i)
    noise.samples[i] = random_unit(1, i) - 0.5F;
  const Audio silence{kRate, 2, std::vector<float>(Index{4} * kRate)};
  for (const Audio& audio : {noise, silence, part_of(meeting, {kRate, 100})}) {
    const Diarization found = engine.diarize(audio);
    EXPECT_EQ(found.turns.size(), 0);
    EXPECT_EQ(found.warnings, Names{"no speech was found in it"});
  }
  expect_error<InputError>([&] { engine.separate(noise, settings_of("diarize=true")); },
                           {"no speech"});
}

TEST_F(Diarizing, OneChannelOrItsCopyIsRefusedWithTheWayOut) {
  expect_error<InputError>([&] { turns_of(channel_in(meeting, 0)); }, {"one channel", "--rttm"});
  expect_error<InputError>(
      [&] {
        turns_of(picked_channels(meeting, std::vector<Index>{1, 1}));
      },
      {"copy", "--rttm"});
  expect_error<UsageError>([&] { turns_of(meeting, "lags=3"); }, {"--lags", "diarize"});
  expect_error<UsageError>(
      [&] { engine.separate(meeting, settings_of("diarize=true method=nmf")); },
      {"--diarize", "nmf"});
}

TEST_F(Diarizing, SeparatingWithItIsGssOnTheTurnsThatAreFound) {
  const Separation separation = engine.separate(meeting, settings_of("diarize=true"));
  EXPECT_EQ(separation.turns, turns_of(meeting));
  ASSERT_EQ(names_of(separation.stems), (Names{"speaker_1", "speaker_2", "speaker_3"}));
  EXPECT_EQ(separation.stems[2].audio.samples,
            engine.separate_speakers(meeting, separation.turns).stems[2].audio.samples);
}

}  // namespace
}  // namespace unweave
