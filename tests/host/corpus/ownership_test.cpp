// A run replaces or removes only what unweave wrote for the same input.
#include "tests/host/meeting_fixture.hpp"
#include "tests/host/shard_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class Ownership : public Shards {
 protected:
  Ownership() { job.inputs.clear(); }

  /// The keys that have a first stem in any shard, as often as they have it.
  Names keys() const {
    Names all;
    for (const auto& [name, bytes] : members_below(out)) {
      if (name.ends_with(".source_1.wav")) all.push_back(name.substr(0, name.find('.')));
    }
    return all;
  }
};

TEST_F(Ownership, ASecondListLeavesTheShardsOfTheFirst) {
  job.tar = true;
  run_list("train.scp", "x a.wav\ny b.wav\n");
  const std::string train = read_bytes(out / "shard-000000.tar");
  EXPECT_EQ(run_list("dev.scp", "x c.wav\n"), (Counts{1, 0, 0}));
  EXPECT_EQ(read_bytes(out / "shard-000000.tar"), train);
  EXPECT_EQ(summary.output_lists, Paths{out / "dev-000000.tar"});
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  job.lists = {folder / "train.scp"};
  EXPECT_EQ(run(), (Counts{0, 2, 0}));
}

TEST_F(Ownership, AUsersOwnShardsStayEvenWithOverwrite) {
  pack("out/shard-000000.tar", "a.wav=mine.wav");
  shell("cp out/shard-000000.tar out/one.tar && cp out/one.tar out/l-000000.tar");
  const auto before = contents_of(out);
  job.tar = job.overwrite = true;
  job.inputs = {folder / "one.tar"};
  for (int again = 0; again < 2; ++again) {
    EXPECT_EQ(run_list("l.scp", "x a.wav\n"), (Counts{4, 0, 0})) << messages;
    EXPECT_EQ(keys(), (Names{"a", "b", "c", "x"}));
    for (const auto& [file, hash] : before) EXPECT_EQ(contents_of(out).at(file), hash) << file;
  }
}

TEST_F(Ownership, AReferenceKeepsItsNameAndTheStemsGiveWay) {
  pack("s.tar", "a.wav=x.wav c.wav=x.source_1.wav b.wav=y.wav");
  job.tar = true;
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  const Members members = members_below(out);
  EXPECT_EQ(only(members, "x.source_1.wav"), read_bytes(folder / "c.wav"));
  EXPECT_EQ(members.count("x.unweave.source_1.wav") + members.count("y.unweave.source_1.wav"), 2);
}

TEST_F(Ownership, AnotherPackingLeavesEachTrackOnce) {
  job.tar = true;
  for (const int each : {1, 3, 2}) {
    job.tar_samples = each;
    run_list("l.scp", "x a.wav\ny b.wav\nz c.wav\n");
    EXPECT_EQ(keys(), (Names{"x", "y", "z"})) << each;
  }
  EXPECT_FALSE(exists(out / "shard-000002.tar"));
  run_list("l.scp", "y b.wav\n");
  EXPECT_EQ(keys(), (Names{"x", "y", "z"}));
}

TEST_F(Ownership, ShardsOfOneNameFromTwoFoldersAreBothKept) {
  job.tar = true;
  pack("train/0.tar", "a.wav=x.wav");
  run();
  pack("dev/0.tar", "b.wav=x.wav");
  EXPECT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(only(members_below(out / "dev"), "x.wav"), read_bytes(folder / "b.wav"));
  EXPECT_EQ(keys(), (Names{"x", "x"}));
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
}

TEST_F(Ownership, ATrackOfAnotherInputIsReplacedOnlyOnRequest) {
  run_list("train.scp", "x a.wav\n");
  EXPECT_EQ(run_list("dev.scp", "x b.wav\n"), (Counts{0, 0, 1}));
  expect_mentions(messages, {"b.wav", "another input", "a.wav", "--overwrite"});
  expect_stems_of("x", "a.wav");
  job.overwrite = true;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  expect_stems_of("x", "b.wav");
}

TEST_F(Ownership, AnotherListsPartOfTheSameFileIsAnotherInput) {
  const std::string header = "id,path,offset,duration\n";
  for (const bool tar : {false, true}) {
    job.tar = tar;
    shell("rm -rf out && mkdir -p dev");
    run_list("l.csv", header + "x,c.wav,0,0.5\n");
    EXPECT_EQ(run_list("l.csv", header + "x,c.wav,0,1\n"), (Counts{1, 0, 0})) << messages;
    const auto before = contents_of(out);
    EXPECT_EQ(run_list("dev/l.csv", header + "x,../c.wav,1,1\n"), (Counts{0, 0, 1}));
    expect_mentions(messages, {"another", "--overwrite"});
    const std::string kept = tar ? "shard-000000.tar" : "x/source_1.wav";
    EXPECT_EQ(contents_of(out).at(kept), before.at(kept));
  }
  EXPECT_EQ(run_list("test.csv", header + "x,c.wav,1,1\n"), (Counts{1, 0, 0}));
  EXPECT_EQ(keys(), (Names{"x", "x"}));
}

TEST_F(Ownership, AListThatIsMovedAndWhoseCommandIsEditedIsStillTheSame) {
  job.allow_commands = true;
  const std::string row = "x cat " + folder.path().string();
  for (const bool tar : {false, true}) {
    job.tar = tar;
    shell("rm -rf out moved && mkdir first");
    run_list("first/l.scp", row + "/a.wav |\n");
    shell("mv first moved");
    EXPECT_EQ(run_list("moved/l.scp", row + "/b.wav |\n"), (Counts{1, 0, 0})) << messages;
    EXPECT_EQ(summary.table, out / "l.tracks.tsv");
  }
  EXPECT_EQ(keys(), Names{"x"});
}

TEST_F(Ownership, AKeyStandsForOneTrackInASeriesOfShards) {
  job.tar = true;
  run_list("l.scp", "x a.wav\n");
  EXPECT_EQ(run_list("l.scp", "x b.wav\n"), (Counts{0, 0, 1}));
  expect_mentions(messages, {"b.wav", "shard*", "different file"});
  job.overwrite = true;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(only(members_below(out), "x.row.txt"), "x b.wav\n");
  expect_error<UsageError>([&] { run_list("m.scp", "x.y a.wav\nx%2Ey b.wav\n"); }, {"b.wav"});
}

TEST_F(Ownership, AShardKeepsTheStemsAndPicturesThatItHas) {
  job.inputs = {folder / "one.tar"};
  job.tar = job.plot = true;
  job.stems = {"source_1"};
  run_list("l.scp", "x a.wav\n");
  job.plot = false;
  job.stems = {"source_2"};
  EXPECT_EQ(run(), (Counts{4, 0, 0}));
  for (const char* shard : {"one.tar", "shard-000000.tar"})
    expect_mentions(names_in(shard), {"source_1.wav", "source_2.wav", "overview.png"});
  EXPECT_EQ(run(), (Counts{0, 4, 0}));
  job.overwrite = true;
  run();
  EXPECT_EQ(keys(), Names{});
}

TEST_F(Ownership, WhatAUserAddsToAShardIsKept) {
  job.inputs = {folder / "one.tar"};
  job.tar = true;
  run();
  shell("echo mine >b.txt && tar -rf out/one.tar b.txt");
  for (int again = 0; again < 2; ++again) {
    run();
    EXPECT_EQ(only(members_below(out), "b.txt"), "mine\n");
  }
}

TEST_F(Ownership, AFurtherFolderOfShardsRepeatsNothingAndHasItsOwnRows) {
  job.tar = true;
  pack("dev/0.tar", "b.wav=x.wav");
  pack("train/0.tar", "a.wav=x.wav");
  run();
  job.inputs = {folder / "train", folder / "dev"};
  EXPECT_EQ(run(), (Counts{1, 1, 0}));
  EXPECT_EQ(keys(), (Names{"x", "x"}));
  job.inputs = {folder / "dev"};
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  EXPECT_EQ(shell("cut -f1 out/shards.tracks.tsv | xargs"), "track 0/x dev/0/x\n");
}

TEST_F(MeetingCorpus, TheTurnsOfOneListOutlastThoseOfAnother) {
  job.inputs.clear();
  job.rttm.clear();
  job.settings = settings_of("method=gss iterations=1");
  job.turns = true;
  for (const bool tar : {false, true}) {
    job.tar = tar;
    for (const auto& [name, start] : {std::pair<std::string, int>("train", 1), {"dev", 3}}) {
      fs::create_directories(folder / name);
      write_bytes(folder / name / "segments", fmt::format("u m {} {}\n", start, start + 1));
      write_bytes(folder / name / "utt2spk", "u ann\n");
      const Counts counts = run_list(name + "/wav.scp", "m ../in/m.wav\n");
      EXPECT_EQ(counts[2], !tar && name == "dev" ? 1 : 0) << messages;
    }
  }
  EXPECT_EQ(results_below(out / "m"), Names{"m-ann-000100_000200.wav"});
  EXPECT_EQ(members_below(out / "train.shar").count("m-ann-000100_000200.wav"), 1);
}

TEST_F(Ownership, AFileWithoutARecordIsNeverReplaced) {
  shell("mkdir -p out/a && cp c.wav out/a/source_1.wav && cp a.txt out/inputs.source_1.csv");
  job.inputs = {folder / "a.wav", folder / "b.wav"};
  job.overwrite = true;
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  expect_mentions(messages, {"a/source_1.wav", "no record"});
  EXPECT_EQ(read_bytes(out / "a/source_1.wav"), read_bytes(folder / "c.wav"));
  EXPECT_EQ(text_of("inputs.source_1.csv"), "words");
  EXPECT_EQ(text_of("inputs-2.source_1.csv"), "id,path\nb,@/out/b/source_1.wav\n");
}

TEST_F(Ownership, ABrokenChannelThatIsNotPickedCostsNothing) {
  shell("mkdir m && for c in 0 1 2; do cp a.wav m/CH$c.wav; done");
  job.inputs = {folder / "m"};
  job.join_channels = true;
  job.settings.channels = {0, 1};
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  write_bytes(folder / "m/CH2.wav", "broken");
  EXPECT_EQ(run(), (Counts{0, 1, 0})) << messages;
}

TEST_F(Ownership, FilesOfSeveralRunsAreListedTogether) {
  for (const char* file : {"a.wav", "b.wav", "a.wav"}) {
    job.inputs = {folder / file};
    run();
  }
  EXPECT_EQ(text_of("inputs.source_1.csv"),
            "id,path\nb,@/out/b/source_1.wav\na,@/out/a/source_1.wav\n");
  expect_mentions(text_of("inputs.tracks.tsv"), {"\na\t", "\nb\t"});
}

TEST_F(Ownership, NoListOfOutputsLosesATrackToAnotherRun) {
  shell("mkdir dev");
  run_list("l.scp", "x a.wav\ny b.wav\n");
  const std::string first = text_of("l.source_1.scp");
  run_list("dev/l.scp", "z ../c.wav\n");
  EXPECT_EQ(text_of("l.source_1.scp"), first);
  EXPECT_EQ(text_of("l-2.source_1.scp"), "z @/out/z/source_1.wav\n");
  run_list("l.scp", "y b.wav\n");
  EXPECT_EQ(text_of("l.source_1.scp"), "y @/out/y/source_1.wav\n");
  EXPECT_EQ(text_of("l.earlier-1.source_1.scp"), first);
}

TEST_F(MeetingCorpus, ASecondMeetingJoinsTheFirstInTheManifests) {
  fs::copy(folder / "in/m.wav", folder / "n.wav");
  write_bytes(job.rttm, rttm_of("m", {{"ann", 1, 2}}) + rttm_of("n", {{"bob", 2, 3}}));
  job.turns = true;
  for (const char* file : {"in/m.wav", "n.wav"}) {
    job.inputs = {folder / file};
    ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  }
  expect_mentions(text_of("inputs.turns.csv"), {"m-ann-000100_000200", "n-bob-000200_000300"});
  EXPECT_EQ(rows_of("inputs.cuts.jsonl.gz").size(), 2);
}

}  // namespace
}  // namespace unweave
