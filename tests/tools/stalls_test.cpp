// Inputs and settings that could take all the memory or all the time.
#include <fmt/format.h>

#include <csignal>
#include <thread>

#include "host/diagnostics/synthetic_room.hpp"
#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class Stalls : public CommandLine {
 protected:
  std::size_t decodings() const { return read_bytes(folder / "calls").size(); }

  /// The number that follows `words`.
  static int number_after(const std::string& words, const std::string& text) {
    const std::size_t at = text.find(words);
    return at == std::string::npos ? 0 : std::stoi(text.substr(at + words.size()));
  }

  const std::string command = "'" UNWEAVE_COMMAND "' ";
};

#ifndef UNWEAVE_SANITIZED  // which takes memory of its own, and more addresses than any cap allows

TEST_F(Stalls, BlankLinesAndCommentsOfAListTakeNoMemory) {
  run_in(folder,
         "(yes '' | head -3000000; echo path; yes '# a' | head -1000000; echo song.wav) | gzip "
         ">list.csv.gz");
  Background process(
      folder, "exec " + command + "separate --list list.csv.gz --backend cpu --method hpss 2>log");
  EXPECT_EQ(process.wait(), 0);
  EXPECT_LT(process.peak_bytes(), 60 << 20);
}

TEST_F(Stalls, UnderACapLongStemsAreStreamedOrASizeIsNamedThatDoes) {
  fs::create_directory(folder / "stems");
  ffmpeg("-f lavfi -i anoisesrc=r=8000:d=1500:seed=1 stems/a.wav");
  ffmpeg("-f lavfi -i anoisesrc=r=8000:d=1500:seed=2 stems/b.wav");
  const auto within = [&](int mebibytes, const std::string& arguments) {
    return run_in(folder, fmt::format("ulimit -d {}; {}{}", mebibytes << 10, command, arguments));
  };
  for (const std::string arguments : {"mix stems --offsets 0,1 --rate 11025 -o mixed",
                                      "eval --references stems --estimates stems --taps 1 -j 1"}) {
    const Outcome outcome = within(64, arguments);
    EXPECT_EQ(outcome.status, 0) << arguments << ": " << outcome.err;
  }
  for (const std::string arguments :
       {"learn stems --iterations 1 --components 2 --window 2048 -j 1 -o d.safetensors",
        "analyze stems --transforms stft --sizes 512 -j 1"}) {
    const Outcome outcome = within(64, arguments);
    EXPECT_EQ(outcome.status, 1) << arguments;
    const int needed = number_after("out of memory: it needs about ", outcome.err);
    ASSERT_GT(needed, 0) << arguments << ": " << outcome.err;
    EXPECT_EQ(within(needed + 64, arguments).status, 0) << arguments << ": " << outcome.err;
  }
}

#endif

TEST_F(Stalls, TheBudgetThatARefusalAdvisesIsEnough) {
  write_audio(folder / "array.wav", synthetic_mixture(48000, 100'000, 64));
  const std::string call =
      "separate array.wav --method nmf --iterations 1 --stems source_1 --max-memory ";
  const int advised = number_after("needs --max-memory ", unweave(call + "32M").err);
  ASSERT_GT(advised, 32);
  EXPECT_EQ(unweave(fmt::format("{}{}M", call, advised)).status, 0);
  EXPECT_EQ(unweave(fmt::format("{}{}M --overwrite", call, advised - 16)).status, 1);
}

TEST_F(Stalls, TheBudgetAdvisedForALongRoomHoldsItsTalkersExcerpts) {
  write_audio(folder / "room.wav", synthetic_room(16000, 480'000, 4, 16).mixture);
  const std::string call =
      "separate room.wav --method cacgmm -n 4 --iterations 1 --stems source_1 --max-memory ";
  const int advised = number_after("needs --max-memory ", unweave(call + "32M").err);
  ASSERT_GT(advised, 32);
  EXPECT_EQ(unweave(fmt::format("{}{}M", call, advised)).status, 0);
}

TEST_F(Stalls, AMeetingOfManyMicrophonesStaysWithinTheBudgetThatIsAdvised) {
  const std::vector<Turn> turns{{"ann", 0, 3}, {"bob", 2, 5}};
  write_audio(folder / "part.wav", synthetic_meeting(16000, 80'000, turns, 24).mixture);
  ASSERT_NO_FATAL_FAILURE(ffmpeg("-stream_loop 17 -i part.wav m.wav"));
  write_bytes(folder / "m.rttm", "SPEAKER m 1 0 60 - - ann\nSPEAKER m 1 30 60 - - bob\n");
  const std::string call = "separate m.wav --rttm m.rttm --backend cpu -j 2 --max-memory ";
  const std::string refusal = unweave(call + "256M").err;
  const Index advised = number_after("it needs --max-memory ", refusal);
  ASSERT_GT(advised, 256) << refusal;

  Background process(folder, fmt::format("exec {}{}{}M 2>log", command, call, advised));
  EXPECT_EQ(process.wait(), 0);
#ifndef UNWEAVE_SANITIZED
  EXPECT_LT(process.peak_bytes(), advised << 20);
#endif
}

TEST_F(Stalls, EachRecordingIsDecodedOnceWhateverTheOrderOfItsSegments) {
  ffmpeg("-i song.wav 0.m4a 1.m4a 2.m4a 3.m4a 4.m4a");
  write_bytes(folder / "5.m4a", read_bytes(folder / "0.m4a").substr(0, 100));
  std::string list = "id,path,offset,duration\n";
  std::string ids;
  for (int i = 0; i < 24; ++i) {
    list += fmt::format("s{},{}.m4a,0.{},0.2\n", i, i % 6, i / 6);
    if (i % 6 < 5) ids += fmt::format("s{}\n", i);
  }
  write_bytes(folder / "parts.csv", list);
  EXPECT_EQ(
      run_in(folder, with_ffmpeg("echo >>calls") + "separate --list parts.csv --method hpss -j 8")
          .status,
      1);
  EXPECT_EQ(decodings(), 6);
  EXPECT_EQ(run_in(folder, "tail -n +2 separated/parts.harmonic.csv | cut -d, -f1").out, ids);
}

TEST_F(Stalls, MixDecodesEachStemOnce) {
  fs::create_directory(folder / "stems");
  ffmpeg("-i song.wav stems/a.m4a stems/b.m4a stems/c.m4a");
  EXPECT_EQ(
      run_in(folder, with_ffmpeg("echo >>calls") + "mix stems --count 12 --seconds 0.1").status, 0);
  EXPECT_EQ(decodings(), 3);
}

TEST_F(Stalls, AStuckInputHoldsUpNoOtherAndIsNamed) {
  ffmpeg("-i song.wav hangs.m4a");
  run_in(folder, "mkfifo silent.wav");
  std::string list = "id,path,offset\na,hangs.m4a,0\n";
  for (int i = 0; i < 9000; ++i) list += fmt::format("b{},hangs.m4a,0.5\n", i);
  write_bytes(folder / "parts.csv", list + "c,silent.wav,\nd,song.wav,\n");
  Background process(folder, with_ffmpeg("exec sleep 1000") +
                                 "separate --list parts.csv --method hpss -j 1 2>log");
  ASSERT_TRUE(eventually([&] {
    return fs::exists(folder / "separated/d") &&
           read_bytes(folder / "log").find("silent.wav seems stuck") != std::string::npos;
  }));
  expect_mentions(read_bytes(folder / "log"), {"hangs.m4a (a) seems stuck", "fails after 120 s"});
  process.signal(SIGTERM);
  EXPECT_EQ(process.wait(), 128 + SIGTERM);
}

TEST_F(Stalls, AStuckInputFailsAfterItsTime) {
  ffmpeg("-i song.wav hangs.m4a");
  write_bytes(folder / "parts.csv",
              "id,path,offset\na,hangs.m4a,0\nb,hangs.m4a,0.5\nc,song.wav,\n");
  const Outcome outcome =
      run_in(folder, with_ffmpeg("echo >>calls; exec sleep 1000") +
                         "separate --list parts.csv --method hpss --input-timeout 1.5");
  EXPECT_EQ(outcome.status, 1);
  expect_mentions(outcome.err,
                  {"(a): it is stuck: no audio has come for 1.5 s", "(b): it is stuck", "1 done"});
  EXPECT_EQ(decodings(), 1);
}

// Each would go on for hours within one operation of the back end, or between two.
TEST_F(Stalls, ASignalEndsAnyMethodInTheMiddleOfAnOperation) {
  write_audio(folder / "wide.wav", synthetic_mixture(16000, 320'000, 2));
  for (const std::string settings : {"isa --components 1024 --iterations 1000000",
                                     "nmfd --components 64 --lags 256 --restarts 16",
                                     "bin-ica --angles 20,70 --iterations 1000000"}) {
    fs::remove_all(folder / "separated");
    Background process(folder, "exec " + command +
                                   "separate wide.wav --backend cpu --max-memory 8G --method " +
                                   settings + " 2>log");
    ASSERT_TRUE(eventually([&] { return fs::exists(folder / "separated"); }));
    std::this_thread::sleep_for(std::chrono::milliseconds(700));
    process.signal(SIGTERM);
    ASSERT_TRUE(eventually([&] {
      return read_bytes(folder / "log").find("stopped") != std::string::npos;
    })) << settings;
    EXPECT_EQ(process.wait(), 128 + SIGTERM);
  }
}

}  // namespace
}  // namespace unweave
