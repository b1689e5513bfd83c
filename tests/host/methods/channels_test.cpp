// Picking some of an input's channels.
#include <cmath>
#include <nlohmann/json.hpp>

#include "host/driver/driver.hpp"
#include "host/io/audio/convert.hpp"
#include "tests/host/corpus_fixture.hpp"

namespace unweave {
namespace {

using nlohmann::json;
using Channels = std::vector<std::int64_t>;

/// Another voice in each channel.
Audio voices(const std::vector<int>& which, Index frames = 4000) {
  const Index channels = std::ssize(which);
  Audio audio{4000, static_cast<int>(channels), std::vector<float>(frames * channels)};
  for (Index c = 0; c < channels; ++c) {
    const std::vector<float> voice = synthetic_voice(4000, frames, which[c]);
    for (Index i = 0; i < frames; ++i) audio.samples[i * channels + c] = voice[i];
  }
  return audio;
}

class Picking : public Corpus {
 protected:
  Picking() {
    write_audio(folder / "four.wav", voices({1, 2, 3, 4}));
    job.inputs = {folder / "four.wav"};
    job.settings.channels = {3, 1};
  }
};

TEST(Channels, ComeInTheOrderGiven) {
  const Audio picked = picked_channels({8000, 3, {1, 2, 3, 4, 5, 6}}, Channels{2, 0});
  EXPECT_EQ(picked.channels, 2);
  EXPECT_EQ(picked.samples, (std::vector<float>{3, 1, 6, 4}));
}

TEST(Channels, WrongListsAreRefused) {
  const auto refuse = [](const std::string& text, const std::string& part) {
    const auto call = [&] {
      Settings settings;
      parse_setting(settings, "channels", text);
      check_settings(settings);
    };
    expect_error<UsageError>(call, {"--channels", part});
  };
  refuse("0,2,0", "channel 0 twice");
  refuse("", "names nothing");
  for (const std::string bad : {"-1", "1024", "1.5", "left", "0-3", ""})
    refuse("0," + bad, "not '" + bad + "'");
}

TEST_F(Picking, EveryMethodTakesThemButLearningDoesNot) {
  for (const MethodDescription& method : describe_methods())
    EXPECT_NO_THROW(check_settings(settings_of("channels=1,0 method=" + method.name)));
  EXPECT_NO_THROW(check_settings(settings_of("channels=1,0 angles=20,70")));
  const std::vector<Audio> clips = {voices({1, 2})};
  expect_error<UsageError>([&] { learn(engine, clips, settings_of("channels=0")); },
                           {"--channels", "learn"});
}

TEST_F(Picking, AutoStillFindsPannedStereo) {
  const Audio stereo = synthetic_panorama(4000, 12000, {20, 60});
  const Separation swapped = engine.separate(stereo, settings_of("channels=1,0"));
  EXPECT_EQ(swapped.method, "spatial");
  ASSERT_EQ(swapped.angles.size(), 2);
  EXPECT_NEAR(swapped.angles[0], 30, 1);
}

TEST_F(Picking, StemsAreThoseOfAudioWithOnlyTheseChannels) {
  for (const Index frames : {4000, 160'000}) {
    const Audio all = voices({1, 2, 3, 4}, frames);
    const Audio two = voices({4, 2}, frames);
    Settings plain = job.settings = settings_of("method=nmf components=2 iterations=2");
    ASSERT_EQ(is_long(shape_of(two), Configuration(plain)), frames > 4000);
    const std::vector<float> expected = engine.separate(two, plain).stems[1].audio.samples;
    job.settings.channels = {3, 1};
    EXPECT_EQ(engine.separate(all, job.settings).stems[1].audio.samples, expected);
    write_audio(folder / "four.wav", all);
    job.plot = frames == 4000;
    ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
    EXPECT_EQ(read_audio(out / "four/source_2.wav").samples, expected);
    EXPECT_EQ(exists(out / "four/overview.png"), job.plot);
  }
}

TEST_F(Picking, OnlyThePickedChannelsMustBeSound) {
  Audio audio = voices({1, 2, 3, 4});
  audio.samples[4 * 7 + 2] = NAN;
  EXPECT_EQ(engine.separate(audio, job.settings).stems[0].audio.channels, 2);
  job.settings.channels = {2};
  expect_error<InputError>([&] { engine.separate(audio, job.settings); },
                           {"sample 7 of channel 3 (2 in --channels) is NaN"});
  job.settings.channels = {4};
  expect_error<InputError>([&] { engine.separate(audio, job.settings); },
                           {"channel 4", "has 4 channels"});
}

TEST_F(Picking, AFileThatLacksOneFailsAlone) {
  job.inputs.push_back(folder / "a.wav");
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  expect_mentions(messages, {"a.wav: --channels asks for channel 3, but it has 1 channel,"});
}

TEST_F(Picking, AnotherChoiceRedoesTheTrackAndOneThatFailsKeepsItsStems) {
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  job.settings.channels = {1, 3};
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  const json record = json::parse(text_of("four/record.json"));
  EXPECT_EQ(record["settings"]["channels"], "1,3");
  EXPECT_EQ(record["input"]["channels"], 2);

  job.settings = settings_of("method=spatial channels=0");
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"are kept"});
  EXPECT_GT(snr_db(sum_of("four"), voices({2, 4}).samples), 80);
}

TEST_F(Picking, LhotseListsOnlyThePickedChannels) {
  const std::string recording =
      R"({"id":"r","sources":[{"type":"file","channels":[10,11,12,13],"source":"four.wav"}],)"
      R"("sampling_rate":4000,"channel_ids":[10,11,12,13]})";
  const auto cut = [&](const std::string& id, const std::string& channel) {
    return R"({"id":")" + id + R"(","start":0.25,"duration":0.5,"channel":)" + channel +
           R"(,"supervisions":[{"channel":)" + channel + R"(}],"recording":)" + recording + "}\n";
  };
  job.inputs.clear();
  ASSERT_EQ(run_list("l.jsonl", recording + "\n" + cut("kept", "11") + cut("moved", "10") +
                                    cut("some", "[10,11]")),
            (Counts{4, 0, 0}));
  std::vector<json> rows;
  std::istringstream lines(text_of("l.source_1.jsonl"));
  for (std::string line; std::getline(lines, line);) rows.push_back(json::parse(line));
  ASSERT_EQ(rows.size(), 4);
  EXPECT_EQ(rows[0]["sources"][0]["channels"], json({13, 11}));
  EXPECT_EQ(rows[0]["channel_ids"], json({13, 11}));
  const json expected = {11, 13, json::array({11})};
  for (std::size_t n = 0; n < expected.size(); ++n) {
    EXPECT_EQ(rows[n + 1]["recording"]["channel_ids"], json({13, 11}));
    EXPECT_EQ(rows[n + 1]["channel"], expected[n]);
    EXPECT_EQ(rows[n + 1]["supervisions"][0]["channel"], expected[n]);
  }
  EXPECT_EQ(read_audio(out / "some/source_1.wav").channels, 2);
}

}  // namespace
}  // namespace unweave
