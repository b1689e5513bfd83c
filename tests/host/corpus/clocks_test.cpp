// Joined files from recorders that share no clock.
#include <nlohmann/json.hpp>

#include "host/io/audio/resampler.hpp"
#include "tests/host/conversation_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

class Clocks : public Corpus {
 protected:
  Clocks() {
    fs::create_directory(folder / "phones");
    job.inputs = {folder / "phones"};
    job.join_channels = true;
    job.settings = settings_of("method=hpss");
    put("1.wav", channel_in(meeting, 0));
  }

  void put(const std::string& name, const Audio& audio) {
    write_audio(folder / "phones" / name, audio);
  }

  /// From so many seconds on, by a clock that is so much faster than it says.
  static Audio recorded(const Audio& audio, double start, double ppm, int rate = kRate) {
    const Index first = std::llround(start * kRate);
    const AudioSource part = view_of(audio).part({first, audio.frames() - first});
    const auto next = [&, done = Index{0}](Index frames) mutable {
      const IndexRange range = IndexRange{done, frames}.within({0, part.shape.frames});
      done += range.count;
      return part.read(range);
    };
    return resampling(next, kRate / (1 + ppm * 1e-6), rate, audio.channels,
                      ResamplingQuality::high)(2 * part.shape.frames * rate / kRate);
  }

  /// What the method was given.
  Audio joined() const {
    Audio audio = read_audio(out / "phones/harmonic.wav");
    audio.samples = sum_of_stems({{{"", audio}, {"", read_audio(out / "phones/percussive.wav")}}});
    return audio;
  }

  Json record() const { return Json::parse(text_of("phones/record.json")); }

  /// The lag behind the true channel at which that second of a joined one fits best, in tenths of a
  /// frame.
  Index lag_at(const Audio& audio, Index channel, Index second) const {
    constexpr Index kReach = 100;
    const auto finely = [&](const Audio& own) {
      return resampled(channel_in(part_of(own, {second * kRate, kRate}), channel), 10 * kRate)
          .samples;
    };
    const std::vector<float> found = finely(audio);
    const std::vector<float> truth = finely(meeting);
    std::pair<double, Index> best;
    for (Index lag = -kReach; lag <= kReach; ++lag)
      best = std::max(best, {std::inner_product(truth.begin() + kReach, truth.end() - kReach,
                                                found.begin() + kReach + lag, 0.0),
                             lag});
    EXPECT_LT(std::abs(best.second), kReach);
    return best.second;
  }

  Audio meeting = meeting_of(conversation(9));
};

TEST_F(Clocks, OtherStartsRatesAndDriftsComeOntoTheFirstFilesClock) {
  put("2.wav", recorded(channel_in(meeting, 1), -130, 190, 11025));
  put("3.wav", recorded(channel_in(meeting, 2), 4, -120));
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  expect_mentions(messages, {"2.wav has 130 s before 1.wav begins"});
  const Json clocks = record()["clocks"];
  EXPECT_NEAR(clocks[1]["offset_seconds"].get<double>(), -130, 0.01);
  EXPECT_NEAR(clocks[1]["drift_ppm"].get<double>(), 190, 3);
  EXPECT_NEAR(clocks[2]["offset_seconds"].get<double>(), 4, 0.01);
  EXPECT_NEAR(clocks[2]["drift_ppm"].get<double>(), -120, 3);
  const Audio audio = joined();
  EXPECT_GT(snr_db(channel_in(audio, 0).samples, channel_in(meeting, 0).samples), 100);
  for (const Index channel : {1, 2})
    EXPECT_LE(std::abs(lag_at(audio, channel, 6) - lag_at(audio, channel, 30)), 5);
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  job.align = false;
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"differ in their rates"});
}

TEST_F(Clocks, DroppedSamplesAreMadeUpFor) {
  for (const Index lost : {400, 4000}) {
    Audio second = recorded(channel_in(meeting, 1), 1, 50);
    const auto at = second.samples.begin() + Index{15} * kRate;
    second.samples.erase(at, at + lost);
    put("2.wav", second);
    ASSERT_EQ(run(), (Counts{1, 0, 0}));
    EXPECT_NEAR(record()["clocks"][1]["dropped_seconds"].get<double>(),
                static_cast<double>(lost) / kRate, 1e-3);
    const Audio audio = joined();
    EXPECT_LE(std::abs(lag_at(audio, 1, 6) - lag_at(audio, 1, 30)), 5);
  }
}

TEST_F(Clocks, FilesOfOneClockStayBitForBitAlsoIfOneEndsEarly) {
  put("2.wav", channel_in(meeting, 1));
  put("3.wav", part_of(channel_in(meeting, 2), {0, Index{29} * kRate}));
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_FALSE(record().contains("clocks"));
  const std::string aligned = text_of("phones/harmonic.wav");
  job.align = false;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_TRUE(text_of("phones/harmonic.wav") == aligned);
}

TEST_F(Clocks, TheTracksOfOneRecorderMoveAsOne) {
  const Audio pair = recorded(meeting, 2, 80);
  put("2.wav", channel_in(pair, 1));
  put("3.wav", channel_in(pair, 2));
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  const Audio audio = joined();
  EXPECT_LE(std::abs(lag_at(audio, 1, 10) - lag_at(audio, 2, 10)), 1);
}

TEST_F(Clocks, AnotherEventIsLeftOutByNameAlsoIfItComesFirst) {
  put("2.wav", recorded(channel_in(meeting, 1), 1, 50));
  put("0.wav", channel_in(meeting_of(conversation(7), 3, 1), 0));
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  expect_mentions(messages, {"0.wav is left out, since it holds another event than 1.wav"});
  EXPECT_EQ(joined().channels, 2);
  EXPECT_EQ(joined().frames(), meeting.frames());
}

TEST_F(Clocks, ATrackOfTheSameRecorderIsKeptThoughItHearsNothingOfTheOthers) {
  put("2.wav", channel_in(meeting, 1));
  put("3.wav", channel_in(meeting_of(conversation(9), 3, 1), 0));
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(joined().channels, 3);
}

TEST_F(Clocks, PhonesGiveTheTurnsOfTheMeeting) {
  put("2.wav", recorded(channel_in(meeting, 1), -3, 90, 16000));
  put("3.wav", recorded(channel_in(meeting, 2), 5, -60));
  job.settings = settings_of("diarize=true");
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_LT(error_of(read_rttm(out).at("phones"), conversation(9)), 0.15);
}

}  // namespace
}  // namespace unweave
