// Stems with one channel, and at another rate.
#include <nlohmann/json.hpp>

#include "host/io/audio/signals.hpp"
#include "tests/host/meeting_fixture.hpp"
#include "tests/support/tensors.hpp"

namespace unweave {
namespace {

using Json = nlohmann::json;
using Mono = Separating;

TEST_F(Mono, StemsAreTheReferenceChannelOfTheWholeOnesByAnyMethod) {
  for (const Index seconds : {2, 40}) {
    const Audio mixture = room_of(2, 2, seconds).mixture;
    for (const std::string method :
         {"method=array iterations=2", "method=nmf iterations=2", "method=dereverb"}) {
      const Separation whole = engine.separate(mixture, settings_of(method));
      const Separation mono = engine.separate(mixture, settings_of(method + " mono=true"));
      EXPECT_EQ(whole.channel, std::nullopt);
      EXPECT_EQ(mono.channel, 0);
      EXPECT_EQ(mono.confidence, whole.confidence);
      ASSERT_EQ(mono.stems[1].audio.channels, 1);
      EXPECT_TRUE(mono.stems[1].audio.samples == channel_in(whole.stems[1].audio, 0).samples)
          << method;
    }
  }
}

TEST_F(Mono, ADeadFirstChannelIsPassedOver) {
  Audio mixture = room_of(2, 3).mixture;
  edit_channel(mixture, 0, [](const float*) { return 0.0F; });
  const Separation separation = engine.separate(mixture, settings_of("mono=true iterations=2"));
  EXPECT_EQ(separation.channel, 1);
  EXPECT_GT(snr_db(sum_of_stems(separation), channel_in(mixture, 1).samples), 100);
  expect_tensors_as_host(engine, {mixture, room_of(2, 3, 3).mixture}, "mono=true iterations=2");
}

TEST_F(Mono, AChannelThatDiesIsPassedOverAndAStemThatIsElsewhereIsNamed) {
  Audio dying = room_of(2, 2, 80).mixture;
  for (Index t = Index{55} * kRate; t < dying.frames(); ++t) dying.samples[2 * t] = 0;
  const Separation kept = engine.separate(dying, settings_of("method=hpss mono=true"));
  EXPECT_EQ(kept.channel, 1);
  EXPECT_EQ(kept.warnings, Names{});
  const Audio sides = synthetic_panorama(kRate, Index{2} * kRate, {0, 90});
  EXPECT_EQ(engine.separate(sides, settings_of("angles=0,90 mono=true")).warnings,
            Names{"--mono keeps channel 0, which lacks most of source_2"});
}

TEST_F(MeetingCorpus, FieldsOfTheRateAndTheChannelFollowTheStem) {
  job.inputs = {};
  job.rttm.clear();
  job.sample_rate = kRate / 2;
  job.settings = settings_of("method=hpss mono=true");
  ASSERT_EQ(run_list("n.json",
                     R"({"audio_filepath":"in/m.wav","sample_rate":8000,"channel_selector":1})"),
            (Counts{1, 0, 0}))
      << messages;
  const Json row = Json::parse(text_of("n.harmonic.json"));
  EXPECT_EQ(row["sample_rate"], kRate / 2);
  EXPECT_FALSE(row.contains("channel_selector"));
  ASSERT_EQ(run_list("t.csv", "id,path,sample_rate\nt,in/m.wav,8000\n"), (Counts{1, 0, 0}));
  EXPECT_EQ(text_of("t.harmonic.csv"), "id,path,sample_rate\nt,@/out/t/harmonic.wav,4000\n");
}

TEST_F(MeetingCorpus, ListsAndRecordsNameTheOneChannelAndTheNewRate) {
  edit_channel(room.mixture, 2, [](const float*) { return 0.0F; });
  write_audio(folder / "in/m.wav", room.mixture);
  job.inputs = {};
  job.rttm.clear();
  job.sample_rate = kRate / 2;
  job.settings = settings_of("method=nmf iterations=2 mono=true channels=2,3");
  const Json recording = {
      {"id", "m"},
      {"sampling_rate", kRate},
      {"num_samples", 8 * kRate},
      {"duration", 8},
      {"sources",
       Json::array(
           {{{"type", "file"}, {"channels", {0, 1, 2, 3}}, {"source", folder / "in/m.wav"}}})}};
  ASSERT_EQ(run_list("all.jsonl", recording.dump()), (Counts{1, 0, 0})) << messages;
  const Json row = Json::parse(text_of("all.source_1.jsonl"));
  EXPECT_EQ(row["sources"][0]["channels"], Json::array({3}));
  EXPECT_EQ(row["sampling_rate"], kRate / 2);
  EXPECT_EQ(row["num_samples"], 4 * kRate);
  const Audio stem = read_audio(out / "m/source_1.wav");
  EXPECT_EQ(std::tuple(stem.sample_rate, stem.channels, stem.frames()),
            std::tuple(kRate / 2, 1, 4 * kRate));
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  EXPECT_EQ(Json::parse(text_of("all.source_1.jsonl")), row);
  job.sample_rate = 0;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  job.settings.mono = false;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
}

TEST_F(Corpus, ResampledStemsAddUpToTheSameSoundAtTheSameTime) {
  const auto tone = [](int rate) {
    Audio audio{rate, 1, std::vector<float>(rate)};
    for (int i = 0; i < rate; ++i) {
      const double time = static_cast<double>(i) / rate;
      audio.samples[i] = static_cast<float>(std::sin(2000 * time) *
                                            std::pow(std::sin(std::numbers::pi * time), 2));
    }
    return audio;
  };
  write_audio(folder / "a.wav", tone(44100));
  write_audio(folder / "b.wav", tone(4000));
  job.inputs = {folder / "a.wav", folder / "b.wav"};
  job.sample_rate = kRate;
  ASSERT_EQ(run(), (Counts{2, 0, 0}));
  for (const std::string track : {"a", "b"})
    EXPECT_GT(snr_db(sum_of(track), tone(kRate).samples), 80) << track;
  job.sample_rate = 10;
  expect_error<UsageError>([&] { run(); }, {"--rate"});
}

TEST_F(MeetingCorpus, TurnsAndGuidesFollowTheRate) {
  job.sample_rate = kRate / 2;
  job.settings = settings_of("iterations=1 mono=true");
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  const Audio bob = read_audio(out / "m/bob.wav");
  EXPECT_EQ(bob.frames(), 4 * kRate);
  EXPECT_EQ(peak_of(part_of(bob, {0, 3 * kRate / 4}).samples), 0);
  EXPECT_GT(peak_of(part_of(bob, {kRate, kRate}).samples), 0.01);

  std::filesystem::create_directories(folder / "guide/m");
  for (const Stem& stem : rough_estimates(room))
    write_audio(folder / "guide/m" / (stem.name + ".wav"), stem.audio);
  job.rttm.clear();
  job.guide = folder / "guide";
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(messages, "");
  EXPECT_EQ(read_audio(out / "m/talker_1.wav").samples.size(), 4 * kRate);
}

}  // namespace
}  // namespace unweave
