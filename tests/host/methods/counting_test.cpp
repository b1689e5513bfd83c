// How many stems a room gets when nobody says.
#include "host/io/audio/signals.hpp"
#include "kernels/random.hpp"
#include "tests/host/meeting_fixture.hpp"
#include "tests/host/recorded_speech.hpp"
#include "tests/support/tensors.hpp"

namespace unweave {
namespace {

/// Each speaks for four seconds in turn, and a little into the next one's time.
SyntheticRoom round_table(int talkers, int rounds, int microphones) {
  std::vector<Turn> turns;
  turns.reserve(Index{talkers} * rounds);
  for (int n = 0; n < talkers * rounds; ++n)
    turns.push_back({std::to_string(n % talkers), 3.5 * n, 3.5 * n + 4});
  return synthetic_meeting(kRate, std::llround(turns.back().end * kRate), turns, microphones);
}

using Counting = Separating;

TEST_F(Counting, EachTalkerOfAMeetingGetsAStem) {
  for (const auto& [talkers, microphones] : {std::pair(2, 2), {3, 2}, {4, 4}}) {
    const SyntheticRoom room = round_table(talkers, 1, microphones);
    const Separation separation = expect_stems_add_up(room.mixture, "");
    EXPECT_EQ(std::ssize(separation.stems), talkers);
    EXPECT_EQ(separation.signs.at("talkers"), talkers);
    EXPECT_GT(least_sdr(separation, room.images), 10) << talkers;
  }
}

TEST_F(Counting, ALongMeetingIsCountedAcrossItsBlocks) {
  const SyntheticRoom room = round_table(3, 5, 3);
  const Separation separation = expect_stems_add_up(room.mixture, "");
  EXPECT_EQ(separation.stems.size(), 3);
  EXPECT_GT(least_sdr(separation, room.images), 12);
}

TEST_F(Counting, TalkersInOneDirectionAreKnownByTheirEchoes) {
  constexpr Index kTurn = Index{4} * kRate;
  constexpr int kEchoes = 30;
  Audio mixture{kRate, 2, std::vector<float>(kTurn * 3 * 2)};
  for (Index seat = 0; seat < 3; ++seat) {
    const std::vector<float> talk = synthetic_talker(kRate, kTurn - kRate / 20, seat);
    for (int n = 0; n < 2 * kEchoes; ++n) {
      const std::uint64_t own = derive_seed(seat, n);
      const Index lag =
          n < 2 ? Index{2} * n : std::llround(kRate * (0.002 + 0.01 * random_unit(own, 0)));
      const float gain = n < 2 ? 1 : 0.7F * (random_unit(own, 1) - 0.5F);
      for (Index i = 0; i < std::ssize(talk); ++i)
        mixture.samples[2 * (seat * kTurn + lag + i) + n % 2] += gain * talk[i];
    }
  }
  EXPECT_EQ(expect_stems_add_up(mixture, "method=array iterations=2").stems.size(), 3);
}

TEST_F(Counting, AGivenNumberHoldsAndSoDoesTheShapeOfATensor) {
  const Audio mixture = round_table(3, 1, 2).mixture;
  const Separation two = expect_stems_add_up(mixture, "sources=2 iterations=2");
  EXPECT_EQ(two.stems.size(), 2);
  EXPECT_FALSE(two.signs.contains("talkers"));
  EXPECT_EQ(stem_names({}), (Names{"source_1", "source_2"}));
  const std::vector<std::int64_t> shape = {1, 2, mixture.frames()};
  std::vector<float> planes;
  for (const Index channel : {0, 1})
    std::ranges::copy(channel_in(mixture, channel).samples, std::back_inserter(planes));
  std::vector<float> stems(2 * planes.size());
  const std::vector<Separation> found =
      separate_into(engine, {{planes.data(), shape}, {kRate}},
                    {stems.data(), {1, 2, 2, mixture.frames()}}, settings_of("iterations=2"));
  EXPECT_EQ(found.at(0).stems.size(), 2);
}

TEST_F(Counting, OneTalkerNeverGetsFewerThanTwoStemsUnlessTheyAreAskedToBeCounted) {
  const Audio mixture = room_of(1, 4).mixture;
  EXPECT_EQ(expect_stems_add_up(mixture, "method=array iterations=2").stems.size(), 2);
  const Separation counted = expect_stems_add_up(mixture, "method=array sources=auto iterations=2");
  EXPECT_EQ(counted.stems.size(), 1);
  EXPECT_EQ(counted.confidence, 0);
  expect_mentions(counted.doubt, {"one talker"});
}

TEST_F(MeetingCorpus, FurtherTalkersGetFilesListsAndACellAndAGivenNumberRedoesThem) {
  write_audio(folder / "in/m.wav", round_table(3, 1, 2).mixture);
  job.rttm.clear();
  job.settings = settings_of("iterations=2");
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(text_of("inputs.source_3.csv"), "id,path\nm,@/out/m/source_3.wav\n");
  EXPECT_FALSE(std::filesystem::exists(out / "inputs.source_4.csv"));
  expect_mentions(text_of("inputs.tracks.tsv"), {"source_2_db\twarnings", "\tsource_3=-"});
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  job.settings.sources = 2;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_FALSE(std::filesystem::exists(out / "m/source_3.wav"));
  job.settings.sources.reset();
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
}

class LoneVoice : public RecordedSpeech {
 protected:
  /// With a hiss from each of five other places.
  static SyntheticRoom in_noise(const std::vector<float>& voice) {
    std::vector<std::vector<float>> sounds(6, voice);
    for (std::size_t n = 1; n < sounds.size(); ++n) {
      for (std::size_t i = 0; i < voice.size(); ++i)
        sounds[n][i] = 0.06F * (random_unit(n, i) - 0.5F);
    }
    return synthetic_room(kSpeechRate, sounds, 4, 0.008, 0);
  }
};

TEST_F(LoneVoice, GoesToTheFirstStemAndTheNoiseToTheSecond) {
  for (const std::size_t count : {1, 6}) {
    const SyntheticRoom room = in_noise(sentences(count));
    const Separation separation = expect_stems_add_up(room.mixture, "");
    EXPECT_EQ(separation.method, "speech") << count;
    expect_mentions(separation.reason, {"room", "one voice"});
    EXPECT_EQ(separation.stems[0].name, "source_1");
    EXPECT_EQ(separation.signs.at("talkers"), 1);
    EXPECT_GT(snr_db(separation.stems[0].audio.samples, room.images[0].samples),
              snr_db(room.mixture.samples, room.images[0].samples) + 5)
        << count;
  }
  EXPECT_EQ(expect_stems_add_up(in_noise(sentences(1)).mixture, "sources=2 iterations=2").method,
            "array");
}

TEST_F(LoneVoice, NeitherPaddingNorDeadChannelsChangeWhatIsSaidOfIt) {
  const Audio plain = in_noise(sentences(2)).mixture;
  const double usual = engine.separate(plain).confidence;
  for (const auto& [seconds, is_first] :
       {std::pair<Index, bool>{5, false}, {5, true}, {100, true}}) {
    Audio padded = plain;
    padded.samples.insert(is_first ? padded.samples.begin() : padded.samples.end(),
                          seconds * kSpeechRate * plain.channels, 0);
    const Separation separation = engine.separate(padded);
    EXPECT_EQ(separation.method, "speech") << seconds;
    EXPECT_NEAR(separation.confidence, usual, 0.25) << seconds;
  }
  Audio dead = picked_channels(plain, std::vector<Index>{0, 0, 0, 1, 2, 3});
  for (const int channel : {0, 1}) edit_channel(dead, channel, [](const float*) { return 0.0F; });
  const Settings two = settings_of("sources=2 iterations=2");
  const Separation separation = engine.separate(dead, two);
  EXPECT_GT(separation.signs.at("speech"), 0.5);
  EXPECT_NEAR(separation.signs.at("entropy"), engine.separate(plain, two).signs.at("entropy"), 0.1);
}

TEST_F(LoneVoice, IsNotWhatTwoVoicesAtOnceAreTakenFor) {
  std::vector<float> other = sentences(3);
  other.erase(other.begin(), other.end() - clips[0].frames());
  const SyntheticRoom room = synthetic_room(kSpeechRate, {clips[0].samples, other}, 2, 0.03, 0);
  const Separation separation = expect_stems_add_up(room.mixture, "");
  EXPECT_EQ(separation.method, "array");
  EXPECT_GT(least_sdr(separation, room.images), 8);
}

}  // namespace
}  // namespace unweave
