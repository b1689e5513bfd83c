// Every input, member and row ends as done, skipped, failed, or passed over with a reason.
#include <fmt/format.h>

#include "tests/host/shard_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class Accounting : public Shards, public testing::WithParamInterface<bool> {
 protected:
  Accounting() { job.tar = GetParam(); }

  /// From whichever sink. In a shard, the key is the last part of the track's name.
  Audio stem_of(const std::string& track, const std::string& stem) {
    if (!job.tar) return read_audio(out / track / (stem + ".wav"));
    const std::string key = track.substr(track.rfind('/') + 1);
    write_bytes(folder / "member.wav", only(members_below(out), key + "." + stem + ".wav"));
    return read_audio(folder / "member.wav");
  }
  void expect_separated(const std::string& track, const std::string& file) {
    const auto sum =
        sum_of_stems({{{"", stem_of(track, "source_1")}, {"", stem_of(track, "source_2")}}});
    EXPECT_GT(snr_db(sum, read_audio(folder / file).samples), 80) << track;
  }
};

INSTANTIATE_TEST_SUITE_P(Into, Accounting, testing::Bool(),
                         [](const auto& sink) { return sink.param ? "Shards" : "Folders"; });

TEST_P(Accounting, AZeroedHeaderCostsOneSampleAndIsAFailure) {
  pack("s.tar", "a.wav=a.wav b.wav=b.wav c.wav=c.wav");
  std::string bytes = read_bytes(folder / "s.tar");
  write_bytes(folder / "s.tar", bytes.replace(bytes.find("b.wav"), 512, 512, '\0'));
  EXPECT_EQ(run(), (Counts{2, 0, 1}));
  expect_mentions(messages, {"s.tar", "header"});
  expect_separated("s/c", "c.wav");
}

TEST_P(Accounting, TarsThatWereConcatenatedAreReadToTheEnd) {
  pack("more.tar", "b.wav=d.wav");
  shell("cat one.tar more.tar >both.tar");
  job.inputs = {folder / "both.tar"};
  EXPECT_EQ(run(), (Counts{4, 0, 0})) << messages;
  expect_separated("both/d", "b.wav");
}

TEST_P(Accounting, NoSampleOfAGzipWithAWrongChecksumPasses) {
  std::string bytes = read_bytes(folder / "two.tar.gz");
  bytes[bytes.size() - 6] ^= 1;
  write_bytes(folder / "two.tar.gz", bytes);
  job.inputs = {folder / "two.tar.gz"};
  EXPECT_EQ(run()[0], 0);
  expect_mentions(messages, {"two.tar.gz", "damaged"});
}

TEST_P(Accounting, AFolderGivesItsAudioAndItsShardsAtAnyDepth) {
  pack("in/top.tar", "a.wav=x.wav");
  pack("in/deep/er.tar", "b.wav=y.wav");
  shell("cp c.wav in/z.wav && tar -cf in/docs.tar a.txt && tar -cjf in/old.tar.bz2 a.wav");
  job.inputs = {folder / "in"};
  EXPECT_EQ(run(), (Counts{3, 0, 0})) << messages;
  expect_separated("top/x", "a.wav");
  expect_separated("deep/er/y", "b.wav");
  expect_separated("z", "c.wav");
  EXPECT_EQ(summary.passed_over, 2);
  std::string reasons;
  for (const fs::path& log : summary.passed_over_logs) reasons += read_bytes(log);
  expect_mentions(reasons, {"docs.tar", "old.tar.bz2"});
}

TEST_P(Accounting, MembersWithDotsInTheirNamesAreSamples) {
  pack("s.tar", "a.wav=call.2024.01.wav a.txt=call.2024.01.txt b.wav=call.2024.02.wav");
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  expect_separated("s/call.2024.01", "a.wav");
  expect_separated("s/call.2024.02", "b.wav");
}

TEST_P(Accounting, AMemberThatGivesWayToItsLikeIsPassedOver) {
  pack("s.tar", "a.wav=Mr.Smith.wav b.wav=Mr.Jones.wav");
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  expect_mentions(text_of("shards.passed-over.log"), {"Mr.Jones.wav"});
}

TEST_P(Accounting, TheMixtureOfASampleIsSeparatedWhereverItsMembersLie) {
  shell("ffmpeg -v error -f lavfi -i color=s=16x16:d=0.2 -c:v mpeg4 mute.mp4");
  pack("s.tar", "c.wav=x.clean.wav mute.mp4=y.mp4 b.wav=y.wav a.wav=x.mix.wav a.txt=z.txt");
  EXPECT_EQ(run(), (Counts{2, 0, 0})) << messages;
  expect_separated("s/x", "a.wav");
  expect_separated("s/y", "b.wav");
  EXPECT_EQ(summary.passed_over, 1);
}

TEST_P(Accounting, SparseMembersAndLinksAreRead) {
  Audio pause = synthetic_mixture(4000, 20000);
  std::fill_n(pause.samples.begin() + 1000, 18000, 0.0F);
  write_audio(folder / "dense.wav", pause);
  shell(
      "cp --sparse=always dense.wav holes.wav && ln a.wav hard.wav && ln -s a.wav soft.wav && "
      "ln -s b.wav outside.wav && tar -Scf s.tar holes.wav a.wav hard.wav soft.wav outside.wav");
  job.inputs = {folder / "s.tar"};
  EXPECT_EQ(run(), (Counts{4, 0, 1})) << messages;
  expect_separated("s/holes", "dense.wav");
  expect_separated("s/hard", "a.wav");
  expect_separated("s/soft", "a.wav");
  expect_mentions(messages, {"s/outside", "link"});
}

TEST_P(Accounting, TheMembersOfAKeyAreJoinedAsChannels) {
  pack("s.tar", "a.wav=m.CH10.wav a.wav=m.CH1.wav a.wav=m.CH2.wav");
  job.join_channels = true;
  EXPECT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(stem_of("s/m", "source_1").channels, 3);
}

TEST_P(Accounting, ASharNeedsNoNumbersAndMayKeepItsOriginalFormat) {
  pack("train/recording.tar", "a.wav=a_sp0.9.original b.wav=a_sp0.95.original");
  write_bytes(folder / "train/cuts.jsonl", "{\"id\":\"a_sp0.9\"}\n{\"id\":\"a_sp0.95\"}\n");
  job.inputs = {folder / "train"};
  ASSERT_EQ(run(), (Counts{2, 0, 0})) << messages;
  if (!job.tar) return expect_stems_of("recording/a_sp0.95", "b.wav");
  EXPECT_EQ(names_in("train/source_1.tar"),
            "a_sp0.9.wav a_sp0.9.json a_sp0.95.wav a_sp0.95.json\n");
  EXPECT_EQ(read_bytes(out / "train/cuts.jsonl"), read_bytes(folder / "train/cuts.jsonl"));
}

TEST_P(Accounting, ARowThatNemoSkipsIsPassedOver) {
  job.inputs.clear();
  EXPECT_EQ(run_list("m.json", R"({"audio_filepath":"a.wav","_skipme":""}
{"audio_filepath":"gone.wav","_skipme":true}
{"audio_filepath":"b.wav","_skipme":"too noisy"})"),
            (Counts{1, 0, 0}));
  EXPECT_EQ(summary.passed_over, 2);
  expect_mentions(text_of("m.passed-over.log"), {"line 2", "line 3", "_skipme"});
}

TEST_P(Accounting, AnFfmpegThatDoesNotStartIsTriedAgain) {
  shell(
      "ffmpeg -v error -i a.wav -ar 8000 a.m4a && mkdir bin && echo '#!/bin/sh\nexit 127' "
      ">bin/ffmpeg && chmod +x bin/ffmpeg");
  pack("s.tar", "a.m4a=a.m4a b.wav=b.wav");
  const std::string command = fmt::format("'{}' separate s.tar -o out --method hpss {}",
                                          UNWEAVE_COMMAND, job.tar ? "--tar" : "");
  expect_mentions(run_in(folder, "PATH=$PWD/bin:$PATH " + command).err, {"ffmpeg cannot be run"});
  shell(command);
  EXPECT_GE(stem_of("s/a", "harmonic").samples.size(), 8000);
}

TEST_F(Shards, EightyNamesOfStemsNeedFewDescriptors) {
  shell(
      "mkdir in && for k in $(seq 80); do mkdir -p guide/$k && ln a.wav in/$k.wav && "
      "ln a.wav guide/$k/speaker$k.wav; done && ulimit -n 64 && '" UNWEAVE_COMMAND
      "' separate in --guide guide --iterations 1 -j 1 -o out");
  EXPECT_EQ(text_of("inputs.speaker77.csv"), "id,path\n77,@/out/77/speaker77.wav\n");
}

}  // namespace
}  // namespace unweave
