// From recordings to RTTM files, with their stems or without.
#include <nlohmann/json.hpp>

#include "tests/host/conversation_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class FoundTurns : public MeetingCorpus {
 protected:
  FoundTurns() {
    write_audio(folder / "in/m.wav", meeting);
    job.rttm.clear();
    job.settings.diarize = true;
  }

  Audio meeting = meeting_of(conversation(4));
  std::vector<Turn> turns = engine.diarize(meeting).turns;
};

TEST_F(FoundTurns, DiarizeWritesAnRttmForEachRecordingAndResumes) {
  fs::copy(folder / "a.wav", folder / "in/mono.wav");
  job.only_diarize = job.plot = true;
  ASSERT_EQ(run(), (Counts{1, 0, 1}));
  expect_mentions(messages, {"mono.wav: it has one channel", "--rttm"});
  EXPECT_EQ(text_of("m.rttm"), rttm_text("m", turns));
  EXPECT_TRUE(text_of("m.rttm").starts_with("SPEAKER m 1 0."));
  EXPECT_TRUE(fs::exists(out / "m.rttm.overview.png"));
  EXPECT_EQ(run(), (Counts{0, 1, 1}));
  fs::remove(out / "m.rttm");
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  job.settings.sources = 2;
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  EXPECT_EQ(speakers_of(read_rttm(out).at("m")).size(), 2);
}

TEST_F(FoundTurns, AnRttmThatSomeoneElseWroteIsNotReplaced) {
  fs::create_directory(out);
  write_bytes(out / "m.rttm", "by hand");
  job.only_diarize = true;
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  EXPECT_EQ(text_of("m.rttm"), "by hand");
}

TEST_F(FoundTurns, ACorrectedRttmOutlastsResumingOtherSettingsAndItsOwnUse) {
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  turns[0].speaker = "speaker_9";
  write_bytes(out / "m/m.rttm", rttm_text("m", turns));
  job.settings.sources = 2;
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"m.rttm has been corrected"});
  turns[0].speaker = "ann";
  write_bytes(out / "m/m.rttm", rttm_text("m", turns));
  job.settings.sources.reset();
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  job.settings = {};
  job.rttm = out;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_TRUE(fs::exists(out / "m/ann.wav"));
  EXPECT_EQ(text_of("m/m.rttm"), rttm_text("m", turns));
}

TEST_F(FoundTurns, DiarizeLeavesTheStemsAndListsOfItsFolderAlone) {
  job.filename = "{track}.{stem}.{ext}";
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  const Names before = files_below(out);
  job.filename = CorpusJob().filename;
  job.only_diarize = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_TRUE(std::ranges::includes(files_below(out), before));
}

TEST_F(FoundTurns, KaldiGetsOtherSpeakersForEachRecording) {
  fs::create_directory(folder / "data");
  job.inputs.clear();
  const std::string file = folder / "in/m.wav";
  ASSERT_EQ(run_list("data/wav.scp", "a " + file + "\nb " + file + "\n"), (Counts{2, 0, 0}));
  EXPECT_EQ(rows_of("data.turns/spk2utt").size(), 6);
}

TEST_F(FoundTurns, TheRttmLiesBesideTheSpeakersAndASkippedTrackKeepsItsListedTurns) {
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(files_below(out / "m"),
            (Names{"m.rttm", "record.json", "speaker_1.wav", "speaker_2.wav", "speaker_3.wav"}));
  job.turns = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(files_below(out / "m").size(), turns.size() + 2);
  const Names rows = rows_of("inputs.turns.csv");
  EXPECT_EQ(rows.size(), turns.size() + 1);
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  EXPECT_EQ(rows_of("inputs.turns.csv"), rows);
  job.settings.sources = 2;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
}

TEST_F(FoundTurns, GivenBackToRttmTheyGiveTheSameStemsAlsoForAPartWithASpaceInItsName) {
  write_bytes(folder / "l.csv", "id,path,offset,duration\nmy part,in/m.wav,3,12\n");
  job.inputs.clear();
  job.lists = {folder / "l.csv"};
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_TRUE(text_of("my part/my part.rttm").starts_with("SPEAKER my%20part 1 3."));
  job.settings = {};
  job.rttm = out;
  job.output = folder / "again";
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_GT(snr_db(read_audio(job.output / "my part/speaker_2.wav").samples,
                   read_audio(out / "my part/speaker_2.wav").samples),
            30);
}

TEST_F(FoundTurns, ASharHasACutForEachOfThem) {
  job.tar = job.turns = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(rows_of("inputs.shar/cuts.000000.jsonl.gz").size(), turns.size());
  TrackReport skipped;
  separate_corpus(engine, job, [&](const TrackReport& track) { skipped = track; });
  EXPECT_TRUE(skipped.skipped);
  EXPECT_EQ(skipped.turns, turns);
}

TEST_F(FoundTurns, TheCommandTakesOnlyTheFlagsThatBearOnThem) {
  const auto unweave = [&](const std::string& arguments) {
    return run_in(folder, "'" UNWEAVE_COMMAND "' " + arguments);
  };
  EXPECT_EQ(unweave("diarize in").status, 0);
  EXPECT_EQ(read_rttm(folder / "diarized").at("m").size(), turns.size());
  EXPECT_EQ(unweave("diarize in -n 2 -o two").status, 0);
  EXPECT_TRUE(fs::exists(folder / "two/m.rttm"));
  EXPECT_EQ(unweave("diarize in --turns").status, 2);
  expect_mentions(unweave("separate in --diarize --rttm m.rttm").err,
                  {"--rttm does not go with --diarize"});
}

}  // namespace
}  // namespace unweave
