// A track's audio, turns and guide are matched exactly, or not at all.
#include <nlohmann/json.hpp>
#include <numbers>

#include "tests/host/meeting_fixture.hpp"
#include "tests/host/shard_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

Json recording(const std::string& file, const std::vector<int>& channels, int rate, int seconds) {
  return {{"id", "m"},
          {"sources", Json::array({{{"type", "file"}, {"channels", channels}, {"source", file}}})},
          {"sampling_rate", rate},
          {"num_samples", rate * seconds},
          {"duration", seconds}};
}

Json transform(const std::string& name, const Json& arguments) {
  return {{"name", name}, {"kwargs", arguments}};
}

class Turns : public MeetingCorpus {
 protected:
  Turns() {
    job.turns = true;
    job.settings.iterations = 1;
  }

  /// Of the track m.
  Names turn_files() const { return results_below(out / "m"); }
};

TEST_F(Turns, AWholeNumberAfterANameIsAConfidenceUnlessItCountsPeople) {
  job.turns = false;
  const std::string start = "SPEAKER m 1 1 1 <NA> <NA> ";
  run_rttm(start + "ann 1\n" + start + "ann 0.8\n" + start + "bob 0 <NA>\n" + start + "bob\n");
  EXPECT_EQ(turn_files(), (Names{"ann.wav", "bob.wav"}));
  run_rttm(start + "Guest 1\n" + start + "Guest 2 <NA> <NA>\n");
  EXPECT_EQ(turn_files(), (Names{"Guest 1.wav", "Guest 2.wav"}));
  run_rttm(start + "Pupil 3 <NA>\n" + start + "Pupil 4 <NA>\n" + start + "guest 1 <NA>\n" + start +
           "guest 0.9\n" + start + "cy 95\n");
  EXPECT_EQ(turn_files(), (Names{"Pupil 3.wav", "Pupil 4.wav", "cy.wav", "guest.wav"}));
}

TEST_F(Turns, AnotherVersionOfARecordingTakesThemAndAnotherPartDoesNot) {
  job.overwrite = true;
  for (const auto& [ending, done] : {std::pair("16k", 1), {"16000", 1}, {"2", 0}, {"part2", 0}}) {
    job.inputs = {folder / fmt::format("m.{}.wav", ending)};
    fs::copy(folder / "in/m.wav", job.inputs[0]);
    EXPECT_EQ(run()[0], done) << ending;
  }
}

TEST_F(Turns, TheirTimesMayHaveAsterisksAndAreRoundedInNames) {
  run_rttm("SPEAKER m 1 0.29* 0.28* <NA> <NA> ann\nSPEAKER m 1 1.15 0.856 <NA> <NA> bob\n");
  EXPECT_EQ(turn_files(), (Names{"m-ann-000029_000057.wav", "m-bob-000115_000201.wav"}));
}

TEST_F(Turns, APartInSamplesTakesThoseWithinIt) {
  job.inputs.clear();
  write_bytes(job.rttm, rttm_of("m", {{"ann", 2.5, 3}, {"bob", 6, 7}}));
  run_list("l.csv", fmt::format("id,path,start_sample,stop_sample\nm,in/m.wav,{},{}\n", 2 * kRate,
                                5 * kRate));
  EXPECT_EQ(turn_files(), Names{"m-ann-000050_000100.wav"}) << messages;
}

TEST_F(Turns, TheyCountInTheTimeOfASpedUpRecording) {
  std::fill_n(room.mixture.samples.begin(), room.mixture.samples.size() / 2, 0.0F);
  write_audio(folder / "late.wav", room.mixture);
  Json fast = recording("late.wav", {0, 1, 2, 3}, kRate, 4);
  fast["transforms"] = Json::array({transform("Speed", {{"factor", 2}})});
  job.inputs.clear();
  write_bytes(job.rttm, rttm_of("m", {{"cy", 2.25, 3}}));
  ASSERT_EQ(run_list("l.jsonl", fast.dump()), (Counts{1, 0, 0})) << messages;
  EXPECT_GT(std::ranges::max(read_audio(out / "m/m-cy-000225_000300.wav").samples), 0.001);
}

TEST_F(Turns, OnlyTheChannelsOfACutAreHeard) {
  job.settings.channels = {2, 3};
  run_rttm(rttm_of("m", {{"ann", 1, 2}}));
  const Json turn = {{"id", "t"}, {"start", 1}, {"duration", 1}, {"speaker", "ann"}};
  const Json cut = {{"id", "c"},
                    {"start", 0},
                    {"duration", 8},
                    {"channel", {2, 3}},
                    {"supervisions", Json::array({turn})},
                    {"recording", recording("in/m.wav", {0, 1, 2, 3}, kRate, 8)}};
  job.inputs.clear();
  job.rttm.clear();
  job.output = folder / "of-cut";
  job.settings = settings_of("method=gss iterations=1");
  ASSERT_EQ(run_list("cuts.jsonl", cut.dump()), (Counts{1, 0, 0})) << messages;
  const auto first_turn = [](const fs::path& track) {
    return read_audio(track / results_below(track).at(0)).samples;
  };
  EXPECT_GT(snr_db(first_turn(job.output / "m"), first_turn(out / "m")), 60);
}

using Identity = Shards;

TEST_F(Identity, ATrackTakesItsOwnGuideAndNotThatOfANamesake) {
  shell(
      "mkdir -p in/dev guide/dev && cp a.wav in/x.wav && cp a.wav guide/x.wav && "
      "cp c.wav in/dev/x.wav && cp c.wav guide/dev/x.wav");
  job.inputs = {folder / "in"};
  job.settings = {};
  job.guide = folder / "guide";
  EXPECT_EQ(run(), (Counts{2, 0, 0})) << messages;
  EXPECT_TRUE(exists(out / "x/target.wav") && exists(out / "dev/x/target.wav"));
}

TEST_F(Identity, AShardThatIsReplacedDuringTheRunGivesNoKeyOtherAudio) {
  pack("new.tar", "b.wav=y.wav a.wav=x.wav a.txt=z.txt");
  for (const bool tar : {false, true}) {
    pack("s.tar", "a.wav=x.wav b.wav=y.wav a.txt=z.txt");
    job.tar = tar;
    // The sample without audio is announced between the listing and the reading.
    job.notice = [&](const std::string&) { shell("cp new.tar next && mv next s.tar"); };
    EXPECT_EQ(run(), (Counts{0, 0, 2}));
    expect_mentions(messages, {"s.tar", "changed"});
    job.notice = {};
    EXPECT_EQ(run(), (Counts{2, 0, 0}));
  }
  expect_stems_of("s/x", "a.wav");
}

TEST_F(Identity, APipedWavInAnArchiveEndsWhereTheNextBegins) {
  const auto piped = [&](const std::string& file) {
    return shell("ffmpeg -v error -i " + file + " -c:a pcm_f32le -f wav - | cat");
  };
  const std::string first = "x " + piped("a.wav");
  write_bytes(folder / "w.ark", first + "y " + piped("b.wav"));
  job.inputs.clear();
  EXPECT_EQ(run_list("l.scp", fmt::format("x w.ark:2\ny w.ark:{}\n", first.size() + 2)),
            (Counts{2, 0, 0}));
  expect_stems_of("x", "a.wav");
  expect_stems_of("y", "b.wav");
}

TEST_F(Identity, RowsThatStartAtSeveralPlacesOfAFileAreParts) {
  job.inputs.clear();
  run_list("l.csv", "id,path,start,end\nx,c.wav,0,0.5\ny,c.wav,0.5,1.75\n");
  EXPECT_EQ(sum_of("y").size(), 5000);
  expect_mentions(text_of("l.source_1.csv"), {"y/source_1.wav,0,1.25"});
  EXPECT_EQ(run_list("m.tsv", "id\tpath\tstart\tend\nv\tc.wav\t0,25\t1,5\nw\tc.wav\tn/a\t2\n"),
            (Counts{1, 0, 1}));
  EXPECT_EQ(sum_of("v").size(), 5000);
  expect_error<UsageError>(
      [&] { run_list("n.csv", "id;wav;start;stop\nt;c.wav;0;1.000\nu;c.wav;1.000;2.000\n"); },
      {"n.csv", "seconds or samples"});
}

TEST_F(Identity, ARowThatIsFedBackIsStillAPart) {
  job.inputs.clear();
  run_list("l.csv", "id,path,start,end\nx,c.wav,0,1\ny,c.wav,1,2\nz,late.wav,1,1.5\n");
  shell("cp c.wav late.wav");
  job.lists = summary.failure_lists;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(sum_of("z").size(), 2000);
}

TEST_F(Identity, ACutThatWasResampledDownAndUpIsNarrowband) {
  Audio tone{4000, 1, std::vector<float>(4000)};
  for (int i = 0; i < 4000; ++i)
    tone.samples[i] = static_cast<float>(0.5 * std::sin(0.75 * std::numbers::pi * i));
  write_audio(folder / "high.wav", tone);
  Json own = recording("high.wav", {0}, 4000, 1);
  own["transforms"] = {
      transform("Resample", {{"source_sampling_rate", 4000}, {"target_sampling_rate", 2000}}),
      transform("Resample", {{"source_sampling_rate", 2000}, {"target_sampling_rate", 4000}})};
  job.inputs.clear();
  run_list(
      "l.jsonl",
      Json{{"id", "x"}, {"start", 0}, {"duration", 1}, {"channel", 0}, {"recording", own}}.dump());
  const std::vector<float> sum = sum_of("x");
  ASSERT_EQ(sum.size(), 4000);
  EXPECT_LT(*std::max_element(sum.begin() + 1000, sum.end() - 1000), 0.005);
}

TEST_F(Identity, ACutsCleanTargetMovesWithIt) {
  shell("cp c.wav \"it's clean.wav\"");
  const std::vector<float> clean = read_audio(folder / "c.wav").samples;
  job.inputs.clear();
  for (const Json& transforms :
       {Json::array(), Json::array({transform("Volume", {{"factor", 2}})})}) {
    Json cut = {{"id", "x"},
                {"start", 0.5},
                {"duration", 1},
                {"channel", 0},
                {"recording", recording("c.wav", {0}, 4000, 2)},
                {"custom", {{"target", recording("it's clean.wav", {0}, 4000, 2)}}}};
    cut["recording"]["transforms"] = transforms;
    ASSERT_EQ(run_list("l.jsonl", cut.dump()), (Counts{1, 0, 0})) << messages;
    const Json target = Json::parse(text_of("l.source_1.jsonl"))["custom"]["target"];
    shell(target["sources"][0]["source"].get<std::string>() + " >target.wav");
    EXPECT_EQ(read_audio(folder / "target.wav").samples,
              std::vector(clean.begin() + 2000, clean.begin() + 6000));
  }
}

}  // namespace
}  // namespace unweave
