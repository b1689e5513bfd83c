// Corpus runs as whole processes: killed, signalled, doubled, and short of room.
#include <csignal>
#include <nlohmann/json.hpp>
#include <random>
#include <thread>

#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class Interrupted : public CommandLine {
 protected:
  static constexpr int kTracks = 240;

  Interrupted() {
    fs::create_directory(folder / "in");
    for (int i = 0; i < kTracks; ++i)
      write_audio(folder / ("in/" + std::to_string(i) + ".wav"),
                  synthetic_mixture(4000, i == 30 ? 170'000 : 2000 + 7 * i));
    write_bytes(folder / "in/bad.wav", "not audio");
  }

  static std::string job(const std::string& flags) {
    return "exec '" UNWEAVE_COMMAND
           "' separate in --backend cpu --method nmf --components 4 -j 2 " +
           flags + " 2>>log";
  }

  /// What an undisturbed run leaves, which is then cleared away.
  std::map<std::string, std::size_t> undisturbed(const std::string& flags) {
    EXPECT_EQ(Background(folder, job(flags)).wait(), 1);
    auto contents = contents_of(out);
    fs::remove_all(out);
    return contents;
  }

  /// Whether a process has opened its part of the workspace, other than one that is known.
  bool has_started(std::string& known) const {
    std::error_code error;
    for (fs::directory_iterator it(out / ".unweave", error), end; !error && it != end;
         it.increment(error)) {
      if (const std::string name = it->path().filename();
          name.find('@') != std::string::npos && name != known) {
        known = name;
        return true;
      }
    }
    return false;
  }

  /// Kills the job at random moments of its work, and calls `check` after each.
  void kill_repeatedly(const std::string& flags, int times, const std::function<void()>& check) {
    std::mt19937 random(7);
    std::string part;
    for (int killed = 0, runs = 0; killed < times; ++runs) {
      ASSERT_LT(runs, 10 * times) << "the job keeps ending before it can be killed";
      Background process(folder, job(flags));
      ASSERT_TRUE(
          eventually([&] { return has_started(part) || fs::exists(out / "inputs.failed.csv"); }));
      std::this_thread::sleep_for(std::chrono::microseconds(random() % 25'000));
      process.signal(SIGKILL);
      if (process.wait() == -SIGKILL) ++killed;
      check();
      fs::remove(out / "inputs.failed.csv");
    }
  }

  fs::path out = folder / "separated";
};

TEST_F(Interrupted, FiftyKillsLeaveWholeTracksAndEndWithTheSameBytes) {
  const auto expected = undisturbed("");
  kill_repeatedly("", 50, [&] {
    const auto found = contents_of(out);
    for (int i = 0; i < kTracks; ++i) {
      const std::string track = std::to_string(i);
      if (!fs::exists(out / track)) continue;
      for (const char* file : {"/source_1.wav", "/source_2.wav", "/record.json"}) {
        ASSERT_TRUE(found.contains(track + file)) << track << file;
        ASSERT_EQ(found.at(track + file), expected.at(track + file));
      }
    }
  });
  EXPECT_EQ(Background(folder, job("")).wait(), 1);
  EXPECT_EQ(contents_of(out), expected);
}

TEST_F(Interrupted, KillsWhileSettingsChangeLeaveNothingStaleInAFlatLayout) {
  const std::string flat = "--filename '{stem}/{track}.{ext}' --iterations 5 ";
  const auto expected = undisturbed(flat);
  for (const char* settings : {"-n 3", "--format flac", "-n 4"})
    kill_repeatedly(flat + settings, 6, [] {});
  EXPECT_EQ(Background(folder, job(flat)).wait(), 1);
  EXPECT_EQ(contents_of(out), expected);
}

TEST_F(Interrupted, TwoProcessesShareTheWorkAndDoNoHarm) {
  const auto expected = undisturbed("");
  Background first(folder, job("--json >first.json"));
  Background second(folder, job("--json >second.json"));
  EXPECT_EQ(first.wait(), 1);
  EXPECT_EQ(second.wait(), 1);
  EXPECT_EQ(contents_of(out), expected);
  const auto done = [&](const char* file) {
    return nlohmann::json::parse(read_bytes(folder / file))["done"].get<int>();
  };
  EXPECT_EQ(done("first.json") + done("second.json"), kTracks);
}

TEST_F(Interrupted, EachSignalStopsItCleanlyInTheMiddleOfAFit) {
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) {
    std::string part;
    Background process(folder, job("--iterations 1000000 --json >summary.json"));
    ASSERT_TRUE(eventually([&] { return has_started(part); }));
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    process.signal(signal);
    EXPECT_EQ(process.wait(), 128 + signal);
    EXPECT_GE(nlohmann::json::parse(read_bytes(folder / "summary.json"))["left"], kTracks);
    EXPECT_FALSE(has_started(part = ""));
    EXPECT_EQ(results_below(out), Names{});
  }
  expect_mentions(read_bytes(folder / "log"), {"stopped by signal", "the same command"});
}

TEST_F(CommandLine, ASignalEndsTheWaitForACommandOrAPipe) {
  write_bytes(folder / "slow.scp", "x touch started; sleep 1000 |\n");
  run_in(folder, "mkfifo silent.wav");
  Background process(folder,
                     "exec '" UNWEAVE_COMMAND "' separate --list slow.scp --allow-commands 2>log");
  Background reader(folder, "exec '" UNWEAVE_COMMAND "' separate silent.wav -o other 2>log");
  ASSERT_TRUE(
      eventually([&] { return fs::exists(folder / "started") && fs::exists(folder / "other"); }));
  for (Background* each : {&process, &reader}) {
    each->signal(SIGTERM);
    EXPECT_EQ(each->wait(), 128 + SIGTERM);
  }
}

TEST_F(CommandLine, AFullDiskOrAnUnwritableFolderLeavesNoPartialFile) {
  write_audio(folder / "long.wav", synthetic_mixture(4000, 200'000));
  for (const std::string arguments :
       {"song.wav", "song.wav --format flac", "long.wav --method hpss"}) {
    const Outcome outcome =
        run_in(folder, "ulimit -f 8; '" UNWEAVE_COMMAND "' separate " + arguments);
    EXPECT_EQ(outcome.status, 1);
    expect_mentions(outcome.err, {"separated/", "cannot be written", "File too large"});
    EXPECT_EQ(results_below(folder / "separated"), Names{});
  }
  expect_one_line("separate song.wav -o song.wav/below", 1,
                  {"song.wav/below", "cannot be written"});
}

TEST_F(CommandLine, StandardInputGivesTheBytesOfTheFile) {
  unweave("separate song.wav");
  const std::string from_pipe = "cat song.wav | '" UNWEAVE_COMMAND "' separate - --json";
  EXPECT_EQ(nlohmann::json::parse(run_in(folder, from_pipe).out)["done"], 1);
  EXPECT_EQ(read_bytes(folder / "separated/stdin/source_1.wav"),
            read_bytes(folder / "separated/song/source_1.wav"));
  EXPECT_EQ(nlohmann::json::parse(run_in(folder, from_pipe).out)["skipped"], 1);
  EXPECT_EQ(nlohmann::json::parse(
                run_in(folder, "echo song.wav | '" UNWEAVE_COMMAND "' separate --list - --json")
                    .out)["skipped"],
            1);
}

TEST_F(CommandLine, ALongStereoRecordingStaysWithinItsBudget) {
  ASSERT_EQ(run_in(folder,
                   "ffmpeg -nostdin -v error -stream_loop 239 -i song.wav -ar 44100 -ac 2 long.wav")
                .status,
            0);
  Background process(
      folder, "exec '" UNWEAVE_COMMAND
              "' separate long.wav --backend cpu --iterations 2 --bits 16 --max-memory 256M 2>log");
  EXPECT_EQ(process.wait(), 0);

#ifndef UNWEAVE_SANITIZED  // whose shadow memory is no part of the budget
  EXPECT_LT(process.peak_bytes(), 256 << 20);
#endif
}

TEST_F(CommandLine, ATerminalGetsABarThatIsClearedAgain) {
  const std::string slow = "x cat song.wav |\ny sleep 1; cat song.wav |\n";
  write_bytes(folder / "slow.scp", slow);
  const std::string call =
      "'" UNWEAVE_COMMAND "' separate --list slow.scp --allow-commands --method hpss --overwrite";
  const std::string screen =
      run_in(folder, "TERM=xterm script -qec \"" + call + "\" /dev/null </dev/null").out;
  expect_mentions(
      screen, {"#-", "1/2 files", "h of audio", "real time", "left", "\r\x1b[Kunweave: 2 done"});
  EXPECT_EQ(run_in(folder, call).err.find('\r'), std::string::npos);
}

}  // namespace

}  // namespace unweave
