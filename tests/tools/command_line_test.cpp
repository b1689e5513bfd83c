// The built program, as a script would use it.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "host/diagnostics/synthetic.hpp"
#include "tests/tools/command_line_fixture.hpp"
#include "unweave/devices.hpp"

namespace unweave {
namespace {

TEST_F(CommandLine, WritesStemsThatAddUpAndASummary) {
  const Outcome outcome = unweave("separate song.wav -n 3 --backend cpu --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const auto summary = nlohmann::json::parse(outcome.out);
  EXPECT_EQ(summary["done"], 1);
  EXPECT_EQ(summary["skipped"], 0);
  EXPECT_EQ(summary["failed"], 0);
  EXPECT_EQ(summary["audio_seconds"], 1.0);
  EXPECT_GT(summary["wall_seconds"], 0);
  EXPECT_EQ(summary["backend"], "cpu");
  const Names files = results_below(folder / "separated");
  ASSERT_EQ(files, (Names{"song/source_1.wav", "song/source_2.wav", "song/source_3.wav"}));
  Separation written;
  for (const auto& file : files)
    written.stems.push_back({file, read_audio(folder / "separated" / file)});
  EXPECT_GT(snr_db(sum_of_stems(written), song.samples), 100);
}

TEST_F(CommandLine, OneTracksDoubtIsSaidAndManyAreCounted) {
  write_audio(folder / "quiet.wav", {8000, 1, std::vector<float>(800)});
  for (int run = 0; run < 2; ++run) {
    const Outcome one = unweave("separate quiet.wav --json");
    expect_mentions(one.err, {"0.000, which is doubtful: it is silent", "inputs.tracks.tsv"});
    const auto summary = nlohmann::json::parse(one.out);
    EXPECT_EQ(summary.at("confidence"), 0);
    EXPECT_EQ(summary.at("doubt"), "it is silent");
    EXPECT_TRUE(summary.at("levels").at("source_2").is_null());
  }
  run_in(folder, "mkdir in && for n in 1 2 3; do cp quiet.wav in/$n.wav; done");
  const Outcome many = unweave("separate in -o in/out --min-confidence 0.5 --json");
  EXPECT_EQ(many.status, 0);
  expect_mentions(many.err, {"3 doubtful", "3 below --min-confidence 0.5, listed apart"});
  EXPECT_EQ(many.err.find("which is doubtful"), std::string::npos);
  const auto summary = nlohmann::json::parse(many.out);
  EXPECT_EQ(summary.at("doubtful"), 3);
  EXPECT_EQ(summary.at("low_confidence"), 3);
  EXPECT_EQ(summary.at("low_confidence_lists"), Names{"in/out/inputs.low-confidence.csv"});
  EXPECT_EQ(summary.at("table"), "in/out/inputs.tracks.tsv");
  expect_mentions(unweave("separate in -o in/out").err, {"0 done, 3 skipped, 0 failed"});
}

TEST_F(CommandLine, MirrorsFoldersAndNeverReadsItsOwnOutput) {
  run_in(folder, "mkdir -p in/a in/b && cp song.wav in/a/mix.wav && cp song.wav in/b/mix.WAV");
  write_bytes(folder / "in/notes.txt", "not audio");
  for (int run = 0; run < 2; ++run) {
    EXPECT_EQ(unweave("separate in -o in/out --stems source_2 --format flac").status, 0);
    EXPECT_EQ(results_below(folder / "in/out"),
              (Names{"a/mix/source_2.flac", "b/mix/source_2.flac"}));
  }
  expect_one_line("separate in/a/mix.wav in/b/mix.WAV", 2, {"in/a/mix.wav", "in/b/mix.WAV"});
}

TEST_F(CommandLine, RunsGiveTheSameBytes) {
  unweave("separate song.wav -o first --backend cpu -j 1");
  unweave("separate song.wav -o second --backend cpu -j 2");
  const std::string bytes = read_bytes(folder / "first/song/source_1.wav");
  EXPECT_EQ(bytes, read_bytes(folder / "second/song/source_1.wav"));
  EXPECT_EQ(bytes.find("PEAK"), std::string::npos) << "that chunk holds the time of writing";
}

TEST_F(CommandLine, ABadFileGetsOneLineAndCostsNoOther) {
  write_bytes(folder / "empty.wav", "");
  write_bytes(folder / "text.wav", "These words are not a recording of anything.");
  write_audio(folder / "nan.wav", {8000, 1, {0, NAN, 0}});
  write_audio(folder / "header.wav", {8000, 1, {}});
  std::filesystem::create_directory(folder / "bare");
  expect_one_line("separate missing.wav", 1, {"missing.wav", "No such file"});
  expect_one_line("separate empty.wav", 1, {"empty.wav", "is empty"});
  expect_one_line("separate text.wav", 1, {"text.wav", "not a readable audio file"});
  expect_one_line("separate nan.wav", 1, {"nan.wav", "sample 1 of channel 1 is NaN"});
  expect_one_line("separate header.wav", 1, {"header.wav", "no samples"});
  expect_one_line("separate bare", 1, {"bare", "no audio file"});
  expect_one_line("separate 'two\nlines.wav'", 1, {"two\\x0alines.wav"});
  EXPECT_EQ(unweave("separate empty.wav song.wav nan.wav").status, 1);
  EXPECT_EQ(results_below(folder / "separated"), (Names{"song/source_1.wav", "song/source_2.wav"}));
}

TEST_F(CommandLine, AWrongCallGetsOneLineThatNamesTheFlag) {
  for (const std::string flags : {"--bogus",
                                  "--method magic",
                                  "--backend tpu",
                                  "--sources 1",
                                  "--components 0",
                                  "--components 2 -n 3",
                                  "--iterations 1.5",
                                  "--tolerance nan",
                                  "--divergence l2",
                                  "--hop 512 --window 512",
                                  "--threads 0",
                                  "--format mp3",
                                  "--bits float --format flac",
                                  "--stems vocals",
                                  "--filename '{name}'",
                                  "--filename same.wav",
                                  "--seed",
                                  "--instruction-set mmx --backend cpu",
                                  "--shard 2/2",
                                  "--shard 1",
                                  "--min-confidence 50",
                                  "--max-memory 1K",
                                  "--max-memory lots",
                                  "--device 0,0",
                                  "--list absent.txt",
                                  "--root .",
                                  "--window 999999999",
                                  "--components 99999",
                                  "--sources 65"}) {
    expect_one_line("separate song.wav " + flags, 2, {flags.substr(0, flags.find(' '))});
  }
  expect_one_line("separate song.wav -o . --filename '{track}.wav' --stems source_1", 2, {"input"});
  expect_one_line("separate", 2, {"input"});
  expect_one_line("separate song.wav --plot=banana", 2, {"--plot", "true or false"});
  expect_one_line("separate song.wav --method csc --preset paper --extrapolate", 2,
                  {"--onset-step"});
  expect_one_line("bench sorting", 2, {"sorting", "nmf-kl"});
  expect_one_line("", 2, {"command"});
}

TEST_F(CommandLine, AStemThatCannotBeWrittenTakesTheOthersWithIt) {
  std::filesystem::create_directories(folder / "separated/song/source_2.wav");
  expect_one_line("separate song.wav", 1, {"source_2.wav", "cannot be written"});
}

TEST_F(CommandLine, IntegerStemsClipWithAWarningAndNeverWrap) {
  for (float& sample : song.samples) sample = 3 + sample;
  write_audio(folder / "song.wav", song);
  const Outcome outcome = unweave("separate song.wav --bits 16");
  EXPECT_EQ(outcome.status, 0);
  expect_mentions(outcome.err, {"source_1.wav", "clipped"});
  EXPECT_NEAR(read_audio(folder / "separated/song/source_1.wav").samples[4000], 1, 1e-4);
}

TEST_F(CommandLine, WithoutAGpuAutoSaysWhyAndCudaRefuses) {
  if (!find_devices().gpus.empty()) GTEST_SKIP() << "this machine has a GPU";
  expect_one_line("separate song.wav --backend cuda", 2, {"--backend cuda"});
  expect_mentions(unweave("separate song.wav").err, {"using cpu", "because"});
  expect_mentions(unweave("devices").out, {"baseline", "cuda: not available, because"});
}

TEST_F(CommandLine, ValidateAndBenchPrintJsonLines) {
  const auto first_line = [&](const std::string& arguments) {
    const Outcome outcome = unweave(arguments + " --backend cpu --json");
    EXPECT_EQ(outcome.status, 0);
    return nlohmann::json::parse(outcome.out.substr(0, outcome.out.find('\n')));
  };
  EXPECT_EQ(first_line("validate")["passed"], true);
  const auto timing = first_line("bench nmf-kl-clip stft");
  EXPECT_EQ(timing["workload"], "nmf-kl-clip");
  EXPECT_EQ(timing["backend"], "cpu");
  EXPECT_EQ(timing["flops"], 8.0 * 513 * 313 * 8 * 100);
  EXPECT_GT(timing["seconds"], 0);
  EXPECT_DOUBLE_EQ(timing["roofline_seconds"],
                   timing["flops"].get<double>() / timing["peak_flops"].get<double>());
  const auto batched = first_line("bench nmf-kl-clip --iterations 2 --batch 3");
  EXPECT_EQ(batched["flops"], 8.0 * 513 * 313 * 8 * 2);
  EXPECT_EQ(batched["batch_sizes"][0], 3);
}

}  // namespace
}  // namespace unweave
