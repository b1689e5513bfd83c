// A corpus run on two emulated GPUs that fail.
#include <thread>

#include "host/core/backends.hpp"
#include "host/driver/driver.hpp"
#include "tests/cuda_emulation/device.hpp"
#include "tests/cuda_emulation/fixture.hpp"
#include "tests/host/meeting_fixture.hpp"

namespace unweave {
namespace {

class TwoGpus : public Corpus {
 protected:
  static constexpr int kTracks = 25;

  TwoGpus() {
    controls().gpus = 2;
    counters() = {};
    job.settings = settings_of("method=nmf components=2 iterations=1");
    for (int i = 0; i < kTracks; ++i) {
      job.inputs.push_back(folder / (std::to_string(i) + ".wav"));
      write_audio(job.inputs.back(), synthetic_mixture(500, i == 9 ? 19'000 : 300 + 11 * i));
    }
  }
  ~TwoGpus() override { controls() = {}; }

  CorpusSummary run_on(int gpus) {
    std::vector<Engine> engines;
    engines.reserve(gpus);
    for (int device = 0; device < gpus; ++device)
      engines.push_back(Engine({.backend = "cuda", .device = device}));
    counters().launches_of_gpu = {};
    controls().failing_allocation = std::exchange(failing_allocation, 0);
    controls().fatal_launch = std::exchange(fatal_launch, 0);
    std::exchange(before_run, [] {})();
    CorpusSummary summary = separate_corpus(engines, job);
    controls().before_wait = {};
    return summary;
  }

  /// As GPUs that are slow: no wait ends before `is_so`, so no test depends on which thread is
  /// first.
  static void hold_waits_until(const std::function<bool()>& is_so) {
    const auto latest = std::chrono::steady_clock::now() + std::chrono::seconds(20);
    controls().before_wait = [=] {
      while (std::chrono::steady_clock::now() < latest) {
        if (const auto lock = emulation::lock_device(); is_so()) return;
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
      }
    };
  }

  CorpusSummary run_on_both() {
    before_run = [] {
      hold_waits_until(
          [] { return counters().launches_of_gpu[0] > 0 && counters().launches_of_gpu[1] > 0; });
    };
    CorpusSummary summary = run_on(2);
    EXPECT_GT(counters().launches_of_gpu[0], 0);
    EXPECT_GT(counters().launches_of_gpu[1], 0);
    return summary;
  }

  void expect_the_stems_of_one_gpu() {
    job.output = folder / "alone";
    ASSERT_EQ(run_on(1).failed, 0);
    for (const std::string& file : results_below(job.output))
      EXPECT_GT(snr_db(read_audio(out / file).samples, read_audio(job.output / file).samples), 100)
          << file;
    EXPECT_EQ(results_below(out).size(), 2U * kTracks);
    EXPECT_EQ(counters().allocated_bytes, 0);
    EXPECT_EQ(counters().fft_plans, 0);
  }

  std::int64_t failing_allocation = 0;
  std::int64_t fatal_launch = 0;
  std::function<void()> before_run = [] {};
};

TEST_F(TwoGpus, BothWorkAndAFailedAllocationChangesNoStem) {
  for (const std::int64_t allocation : {1, 37, 150, 400}) {
    std::filesystem::remove_all(out);
    failing_allocation = allocation;
    EXPECT_EQ(run_on_both().done, kTracks);
    EXPECT_LT(controls().failing_allocation, 0) << "the failure was reached";
    expect_the_stems_of_one_gpu();
    job.output = out;
  }
}

TEST_F(TwoGpus, ASecondBatchIsQueuedOnAGpuBeforeTheFirstComesDown) {
  before_run = [] { hold_waits_until([] { return counters().most_busy_streams > 1; }); };
  EXPECT_EQ(run_on(1).done, kTracks);
  EXPECT_GT(counters().most_busy_streams, 1);
  expect_the_stems_of_one_gpu();
}

TEST_F(Emulated, PinnedMemoryDoesNotGrowAsBatchesDo) {
  const Configuration configuration(settings_of("method=hpss window=16"));
  Driver driver(engine.state(), configuration, Index{1} << 30);
  const Audio clip = synthetic_mixture(8000, 60'000);
  counters() = {};
  driver.expect_clips({8000, 1, 60'000}, 9);
  for (const Index size : {1, 9})
    driver.separate_clips(
        std::vector(size, view_of(clip)), [](Index, const Result&) {}, [](Index) { throw; });
  EXPECT_EQ(counters().pinned_allocations, 1);
}

TEST_F(TwoGpus, AClipThatFitsOnlyAloneIsNotFailedByTheOtherLanes) {
  job.inputs.assign(job.inputs.begin(), job.inputs.begin() + 6);
  for (const auto& path : job.inputs) write_audio(path, synthetic_mixture(500, 9000));
  std::vector<Engine> engines;
  engines.emplace_back(EngineOptions{.backend = "cuda"});
  ASSERT_EQ(engines[0].state().lanes(), 3);
  engines[0].separate(read_audio(job.inputs[0]), job.settings);
  // As if another process had taken the rest.
  controls().memory_limit = counters().most_allocated_bytes * 5 / 4;
  EXPECT_EQ(separate_corpus(engines, job).done, 6);
}

TEST_F(TwoGpus, AFatalErrorStopsTheRunReadyToResume) {
  fatal_launch = 100;
  expect_error<BackendError>([&] { run_on(2); }, {"launch failure"});
  EXPECT_EQ(counters().allocated_bytes, 0);
  EXPECT_FALSE(std::filesystem::exists(out / "inputs.failed.csv")) << "no input is to blame";
  const CorpusSummary resumed = run_on(2);
  EXPECT_GT(resumed.done, 0);
  EXPECT_EQ(resumed.done + resumed.skipped, kTracks);
  expect_the_stems_of_one_gpu();
}

TEST_F(TwoGpus, AFatalErrorIsNotTakenForALaneThatHasNoRoom) {
  for (const std::int64_t launch : {1, 2, 3, 4}) {
    fatal_launch = launch;
    expect_error<BackendError>([&] { run_on(2); }, {"launch failure"});
    std::filesystem::remove_all(out);
  }
}

TEST_F(TwoGpus, BothWorkOnOneMeetingAndAFatalErrorKeepsItsStretches) {
  const std::vector<Turn> turns = {{"ann", 0, 5}, {"bob", 3, 8}};
  write_audio(folder / "m.wav", synthetic_meeting(2000, 16000, turns, 2).mixture);
  write_bytes(folder / "m.rttm", rttm_of("m", turns));
  job.inputs = {folder / "m.wav"};
  job.rttm = folder / "m.rttm";
  job.settings = settings_of("stretch=1 context=0.25 window=32 lags=1 iterations=1");
  ASSERT_EQ(run_on_both().done, 1);

  job.max_memory = 32 << 20;
  job.output = folder / "broken";
  ASSERT_EQ(run_on(1).done, 1);
  const std::int64_t of_all = counters().launches_of_gpu[0];
  std::filesystem::remove_all(job.output);
  fatal_launch = of_all * 3 / 4;
  expect_error<BackendError>([&] { run_on(1); }, {"launch failure"});
  ASSERT_EQ(run_on(1).done, 1);
  EXPECT_LT(counters().launches_of_gpu[0], of_all * 2 / 3);
  for (const std::string file : {"m/ann.wav", "m/bob.wav"})
    EXPECT_GT(snr_db(read_audio(out / file).samples, read_audio(job.output / file).samples), 80);
}

TEST_F(TwoGpus, AThousandLengthsFitWhereTheLongestDoes) {
  job.inputs.clear();
  for (int i = 0; i < 1000; ++i) {
    job.inputs.push_back(folder / ("n" + std::to_string(i) + ".wav"));
    write_audio(job.inputs.back(), synthetic_mixture(125, 1 + i));
  }
  job.settings = settings_of("method=hpss window=64");
  controls().memory_limit = 2 << 20;
  EXPECT_EQ(run_on(2).done, 1000);
  EXPECT_EQ(counters().allocated_bytes, 0);
}

TEST_F(TwoGpus, ABrokenFirstGpuLeavesTheWorkToTheSecond) {
  controls().gpus = 2;
  controls().fatal_launch = 1;
  std::string said;
  const std::vector<Engine> started =
      start_engines({}, {}, [&](const std::string& text) { said += text; });
  ASSERT_EQ(started.size(), 1);
  EXPECT_EQ(started[0].backend(), "cuda");
  expect_mentions(said, {"GPU 0 is left out"});
}

TEST_F(TwoGpus, TheCommandTakesAllThatAreVisibleOrThoseNamed) {
  const auto call = [&](const std::string& flags) {
    return run_in(folder, "UNWEAVE_EMULATED_GPUS=3 '" UNWEAVE_EMULATED_COMMAND
                          "' separate 0.wav 1.wav --method hpss --json " +
                              flags);
  };
  expect_mentions(call("").out, {"\"backend\":\"cuda\"", "\"devices\":3"});
  expect_mentions(call("--device 2,0").out, {"\"devices\":2"});
  EXPECT_EQ(call("--device 0,3").status, 2);
}

}  // namespace
}  // namespace unweave
