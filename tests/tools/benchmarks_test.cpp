// What `devices`, `validate` and `bench` give to those who keep their results.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

using Json = nlohmann::json;

Json first_object(const std::string& lines) {
  return Json::parse(lines.substr(0, lines.find('\n')));
}

TEST_F(CommandLine, JsonSaysWhereItRan) {
  for (const std::string call :
       {"devices", "validate --only zeros", "bench nmf-kl-clip --iterations 1"}) {
    const Json object = first_object(unweave(call + " --json").out);
    EXPECT_EQ("unweave " + object.value("version", "") + "\n", unweave("--version").out) << call;
    EXPECT_EQ(object.value("date", "").size(), std::string("2026-01-01T00:00:00Z").size());
    for (const std::string key : {"commit", "processor", "gpu", "driver", "toolkit"})
      EXPECT_TRUE(object.at(key).is_string()) << key;
  }
}

TEST_F(CommandLine, ValidateRunsOnlyTheChecksThatAreNamed) {
  expect_mentions(unweave("validate --only zeros,constants").out, {"2 of 2 checks"});
  const Outcome unknown = unweave("validate --only zeros,sorting");
  EXPECT_EQ(unknown.status, 2);
  expect_mentions(unknown.err, {"--only", "sorting"});
}

TEST_F(CommandLine, BenchComparesWithASavedRun) {
  const std::string bench = "bench --iterations 2 ";
  ASSERT_EQ(unweave(bench + "nmf-kl-clip --save run.json").status, 0);
  Json saved = first_object(read_bytes(folder / "run.json"));
  EXPECT_EQ(saved["runs"].size(), 3);
  const auto compared = [&](const std::vector<double>& runs, const std::string& flags = "") {
    saved["seconds"] = runs[0];
    saved["runs"] = runs;
    write_bytes(folder / "run.json", "\xEF\xBB\xBF" + saved.dump(2) + "\r\n");
    return unweave(bench + "--compare run.json " + flags);
  };
  const Outcome faster = compared({1000, 1000, 1000});
  EXPECT_EQ(faster.status, 0);
  expect_mentions(faster.out, {"ratio", "noise", "1000.00000", " ok"});
  const Outcome slower = compared({1e-9, 1e-9, 1e-9}, "--json");
  EXPECT_EQ(slower.status, 1);
  EXPECT_EQ(first_object(slower.out)["slower"], true);
  EXPECT_EQ(compared({1e-9, 1000, 1000}).status, 0) << "the noise explains it";
  saved["peak_flops"] = 1e30;
  const Outcome throttled = compared({1e-9, 1e-9, 1e-9});
  EXPECT_EQ(throttled.status, 0);
  expect_mentions(throttled.out, {"the machine is as much slower"});
  saved.erase("peak_flops");
  EXPECT_EQ(compared({1e-9, 1e-9, 1e-9}).status, 1) << "no peak excuses it";
}

TEST_F(CommandLine, BenchGivesThePeakBesideEachShareOfIt) {
  const std::string out =
      unweave("bench nmf-kl-clip --iterations 1 --backend cpu --save run.json").out;
  const double peak = first_object(read_bytes(folder / "run.json"))["peak_flops"];
  expect_mentions(out, {" " + std::to_string(std::lround(peak / 1e9)) + " GFLOP/s  513 bins"});
  expect_mentions(unweave("bench stft --kernels --backend cpu").err, {"--kernels needs a GPU"});
}

TEST_F(CommandLine, EveryCommandGivesOneReasonForHavingNoGpu) {
  // A copy has no CUDA module beside it, which is a second reason.
  std::filesystem::copy_file(UNWEAVE_COMMAND, folder / "alone");
  for (const std::string program : {"'" UNWEAVE_COMMAND "'", "./alone"}) {
    const std::string reason =
        first_object(run_in(folder, program + " devices --json").out)["cuda_problem"];
    if (reason.empty()) continue;  // there is a GPU
    for (const std::string flags : {"", " --backend cuda"})
      expect_mentions(run_in(folder, fmt::format("{} separate song.wav --method hpss --overwrite{}",
                                                 program, flags))
                          .err,
                      {reason});
  }
}

TEST_F(CommandLine, BenchNamesWhatIsWrongWithASavedRun) {
  expect_one_line("bench --compare none.json", 2, {"none.json", "No such file"});
  expect_one_line("bench --compare song.wav", 2, {"song.wav", "no run"});
  expect_one_line("bench --compare .", 2, {"no saved run"});
  expect_one_line("bench --save none/run.json", 2, {"none/run.json", "No such file"});
  ASSERT_EQ(unweave("bench nmf-kl-clip --iterations 1 --save run.json").status, 0);
  expect_one_line("bench stft --compare run.json", 2, {"run.json", "no run of stft"});
  const Outcome other = unweave("bench --iterations 2 --compare run.json");
  EXPECT_EQ(other.status, 2);
  expect_mentions(other.err, {"other work"});
}

}  // namespace
}  // namespace unweave
