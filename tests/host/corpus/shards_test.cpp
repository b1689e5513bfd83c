// Tar shards, in and out. GNU tar makes and opens them.
#include <fmt/format.h>

#include "tests/host/meeting_fixture.hpp"
#include "tests/host/shard_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

TEST_F(Shards, AreSeparatedIntoFoldersAndDividedWhole) {
  job.shards = 2;
  EXPECT_EQ(run(), (Counts{3, 0, 0}));
  job.shard = 1;
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_GT(snr_db(sum_of("two/b"), read_audio(folder / "b.wav").samples), 80);
  EXPECT_EQ(sum_of("one/c"), sum_of("two/c"));
  EXPECT_EQ(run(), (Counts{0, 2, 0}));
}

TEST_F(Shards, AFolderOfThemStaysOneWithTheOutputInIt) {
  shell("mkdir in && cp one.tar in");
  job.inputs = {folder / "in"};
  job.output = folder / "in/out";
  EXPECT_EQ(run(), (Counts{3, 0, 0}));
  EXPECT_EQ(run(), (Counts{0, 3, 0}));
}

TEST_F(Shards, GiveShardsOfTheSameNamesWithTheStemsOfFolders) {
  run();
  const std::string of_folders = read_bytes(out / "one/b/source_2.wav");
  job.tar = true;
  EXPECT_EQ(run(), (Counts{5, 0, 0}));
  EXPECT_TRUE(names_in("one.tar").starts_with(
      "a.txt a.wav a.record.json a.source_1.wav a.source_2.wav b.wav"));
  EXPECT_EQ(shell("tar -xOf out/one.tar a.txt"), "words");
  shell("tar -xzOf out/two.tar.gz ./b.source_2.wav >stem");
  EXPECT_EQ(read_bytes(folder / "stem"), of_folders);

  const std::string first = read_bytes(out / "two.tar.gz");
  EXPECT_EQ(run(), (Counts{0, 5, 0}));
  fs::resize_file(out / "two.tar.gz", 100);
  EXPECT_EQ(run(), (Counts{2, 3, 0}));
  EXPECT_EQ(read_bytes(out / "two.tar.gz"), first);
  job.settings.iterations = 4;
  EXPECT_EQ(run(), (Counts{5, 0, 0}));
  job.output = folder.path();
  expect_error<UsageError>([&] { run(); }, {"one.tar", "--output"});
}

TEST_F(Shards, ADamagedMemberFailsAloneAndACutKeepsWhatCameBefore) {
  write_bytes(folder / "bad.wav", "no audio");
  shell(
      "tar -cf bad.tar a.wav bad.wav b.wav && tar -cPf up.tar --transform 's,^b,../b,' a.wav "
      "b.wav");
  shell(
      "head -c 60000 one.tar >cut.tar && head -c 30000 two.tar.gz >cut2.tgz && cp one.tar "
      "header.tar");
  shell("tar -cf end.tar a.wav && truncate -s 16896 end.tar");
  shell("printf X | dd of=header.tar bs=1 seek=17930 conv=notrunc");
  for (const bool tar : {false, true}) {
    job.tar = tar;
    for (const auto& [name, done, cause] : {std::tuple("bad.tar", 2, "bad"),
                                            {"up.tar", 1, "outside"},
                                            {"cut.tar", 2, "cut short"},
                                            {"end.tar", 1, "end mark"},
                                            {"header.tar", 2, "header"},
                                            {"none.tar", 0, "No such file"}}) {
      job.inputs = {folder / name};
      EXPECT_EQ(run(), (Counts{done, 0, 1})) << name << tar << messages;
      expect_mentions(messages, {name, cause});
    }
    job.inputs = {folder / "cut2.tgz"};
    EXPECT_EQ(run()[2], 1);
  }
  EXPECT_EQ(names_in("up.tar"), "a.wav a.record.json a.source_1.wav a.source_2.wav\n");
  EXPECT_FALSE(exists(out / "none.tar"));
}

TEST_F(Shards, OtherInputsArePackedInTheirOrder) {
  job.inputs.clear();
  job.tar = true;
  job.tar_samples = 2;
  job.stems = {"source_1"};
  EXPECT_EQ(run_list("l.scp", "z c.wav\ny.1 a.wav\nx b.wav\n"), (Counts{3, 0, 0}));
  EXPECT_EQ(names_in("shard-000000.tar"),
            "z.row.txt z.record.json z.source_1.wav y%2E1.row.txt y%2E1.record.json "
            "y%2E1.source_1.wav\n");
  write_audio(folder / "b.wav", synthetic_mixture(4000, 999));
  EXPECT_EQ(run(), (Counts{1, 2, 0}));
  job.shard = 1;
  job.shards = 2;
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  job.report = true;
  expect_error<UsageError>([&] { run(); }, {"--tar", "--report"});
}

TEST_F(Shards, TakePartsOfRecordingsAsFoldersDo) {
  shell("mkdir data && cp one.tar audio_0.tar");
  write_bytes(folder / "data/wav.scp", "r " + (folder / "c.wav").string() + "\n");
  write_bytes(folder / "data/segments", "segment r 0.5 1.25\n");
  write_bytes(folder / "nemo.json",
              R"({"audio_filepath":"c.wav","shard_id":0,"offset":0,"duration":0.5}
{"audio_filepath":"c-sub1.wav","shard_id":0,"offset":1,"duration":0.75})");
  write_bytes(folder / "cuts.jsonl",
              R"({"id":"cut","start":0.25,"duration":1,"channel":0,"recording":)"
              R"({"sources":[{"type":"file","channels":[0],"source":"b.wav"}]}})");
  job.inputs.clear();
  job.lists = {folder / "data", folder / "nemo.json", folder / "cuts.jsonl"};
  ASSERT_EQ(run(), (Counts{4, 0, 0})) << messages;
  job.tar = true;
  job.output = folder / "packed";
  ASSERT_EQ(run(), (Counts{4, 0, 0})) << messages;
  const Members members = members_below(job.output);
  for (const std::string track : {"segment", "cut", "c-sub1"})
    EXPECT_EQ(only(members, track + ".source_1.wav"), read_bytes(out / track / "source_1.wav"));
  EXPECT_EQ(sum_of("segment").size(), 3000);
}

TEST_F(Shards, HoldPicturesAndFactorsAndHaveATable) {
  job.inputs.resize(1);
  job.tar = job.plot = true;
  job.settings.save_factors = true;
  job.min_confidence = 1;
  ASSERT_EQ(run(), (Counts{3, 0, 0})) << messages;
  expect_mentions(names_in("one.tar"), {"b.overview.png", "b.factors.safetensors"});
  const std::string table = text_of("shards.tracks.tsv");
  expect_mentions(table, {"one/a\tnmf", "one/c\tnmf"});
  EXPECT_EQ(run(), (Counts{0, 3, 0}));
  EXPECT_EQ(text_of("shards.tracks.tsv"), table);
  ASSERT_EQ(summary.low_confidence, 3);

  job.inputs.clear();
  job.lists = summary.low_confidence_lists;
  job.tar = false;
  job.output = folder / "again";
  ASSERT_EQ(run(), (Counts{3, 0, 0})) << messages;
  EXPECT_EQ(read_bytes(folder / "again/one/b/source_1.wav"),
            only(members_below(out), "b.source_1.wav"));
}

TEST_F(Shards, TwoTracksOfOneNameAreRefused) {
  job.inputs.clear();
  job.tar = true;
  expect_error<UsageError>([&] { run_list("l.scp", "x a.wav\nx b.wav\n"); }, {"a.wav", "b.wav"});
}

TEST_F(Shards, ALongRecordingStaysWithinTheBudget) {
  shell("ffmpeg -v error -f lavfi -i anoisesrc=r=48000:d=1200 -c:a pcm_f32le long.wav");
  shell("tar -cf long.tar long.wav && rm long.wav");
  Background running(folder, "exec '" UNWEAVE_COMMAND
                             "' separate long.tar --tar -o out --method nmf --components 2 "
                             "--iterations 1 --bits 16 --max-memory 256M");
  ASSERT_EQ(running.wait(), 0);
  EXPECT_EQ(names_in("long.tar"),
            "long.wav long.record.json long.source_1.wav long.source_2.wav\n");
  EXPECT_LT(running.peak_bytes(), 256 << 20);
}

TEST_F(MeetingCorpus, GoesToSharWithACutForEachTurn) {
  job.turns = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  job.tar = true;
  job.output = folder / "shar";
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  const Members members = members_below(job.output);
  EXPECT_EQ(members.size(), 8);
  EXPECT_EQ(only(members, "m-cy-000400_000650.wav"), read_bytes(out / "m/m-cy-000400_000650.wav"));
  const Names cuts = rows_of("../shar/inputs.shar/cuts.000000.jsonl.gz");
  ASSERT_EQ(cuts.size(), 4);
  expect_mentions(cuts[0], {R"("speaker":"ann")", R"("type":"shar")"});
  expect_mentions(read_bytes(summary.table), {"m\tgss"});
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  EXPECT_EQ(run_rttm(rttm_of("m", {{"ann", 1, 2}})), (Counts{1, 0, 0}));
  EXPECT_EQ(members_below(job.output).size(), 2);
}

TEST_F(MeetingCorpus, AGuidedTrackGoesToAShard) {
  fs::create_directory(folder / "guide");
  write_audio(folder / "guide/m.wav", channel_in(room.mixture, 0));
  job.rttm.clear();
  job.guide = folder / "guide";
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  job.tar = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(only(members_below(out), "m.target.wav"), read_bytes(out / "m/target.wav"));
}

TEST_F(Shards, SharGivesSharInStepWithItsCuts) {
  fs::create_directory(folder / "shar");
  write_bytes(folder / "shar/cuts.000000.jsonl",
              "{\"id\":\"a.1\"}\n{\"id\":\"lost\"}\n{\"id\":\"b\"}\n");
  shell(
      "tar -cf shar/recording.000000.tar --transform 's,^a,a.1,' a.wav b.wav && cp one.tar "
      "shar/other.000000.tar");
  job.inputs = {folder / "shar"};
  job.tar = true;
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_EQ(names_in("shar/source_2.000000.tar"),
            "a.1.wav a.1.json lost.nodata lost.nometa b.wav b.json\n");
  EXPECT_EQ(shell("ls -A out/shar | sed s/.000000// | xargs"),
            "cuts.jsonl other.tar record.jsonl.gz recording.tar source_1.tar source_2.tar\n");
}

TEST_F(Shards, NemosManifestNamesMembersOfItsTars) {
  shell("cp one.tar audio_3.tar");
  job.inputs.clear();
  EXPECT_EQ(run_list("m.json", R"({"audio_filepath":"b.wav","shard_id":3,"text":"hi"}
{"audio_filepath":"c-sub1.wav","shard_id":3,"offset":1,"duration":0.5}
{"audio_filepath":"d.wav","shard_id":3})"),
            (Counts{2, 0, 1}));
  EXPECT_EQ(sum_of("c-sub1").size(), 2000);
  expect_mentions(text_of("m.source_1.json"),
                  {R"({"audio_filepath":"@/out/b/source_1.wav","text":"hi"})"});
  expect_mentions(messages, {"audio_3.tar", "d.wav"});
}

TEST_F(Shards, KillsChangeNoByte) {
  shell("mkdir in && for i in $(seq 12); do cp one.tar in/$i.tar; done");
  const std::string command =
      "'" UNWEAVE_COMMAND "' separate in --tar --method nmf --iterations 30 -o ";
  shell(command + "whole");
  for (int kill = 2; kill < 12; ++kill)
    run_in(folder, fmt::format("timeout -s KILL 0.{:02} {} killed", kill, command));
  shell(command + "killed && diff -r -x .unweave whole killed");
}

}  // namespace
}  // namespace unweave
