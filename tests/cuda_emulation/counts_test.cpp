// What a GPU's speed depends on and the emulation can count. docs/gpu-performance.md has the
// figures.
#include <iostream>

#include "host/analysis/factorization/fit.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "tests/cuda_emulation/fixture.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/command.hpp"
#include "tests/support/files.hpp"

namespace unweave {
namespace {

TEST_F(Emulated, AnIterationIsAFewLaunchesAndNeitherWaitsNorCopies) {
  const Batch v = backend.upload(random_matrices({{20, 30}, {9, 30}}, 1));
  const auto launches_and_calls = [&](Divergence divergence, ModelSize size) {
    const Model model = random_model(backend, v, size, 1, 0);
    const auto count = [&](Index iterations) {
      backend.wait();
      counters() = {};
      backend.update_factors({v, divergence}, model, iterations);
      backend.wait();
      return counters();
    };
    const emulation::Counters one = count(1);
    const emulation::Counters two = count(2);
    EXPECT_EQ(two.host_waits, 1);
    EXPECT_EQ(two.copies, one.copies);
    return std::vector{two.launches - one.launches, two.library_calls - one.library_calls};
  };
  using Counts = std::vector<std::int64_t>;
  EXPECT_EQ(launches_and_calls(Divergence::kl, {16}), (Counts{2, 0}));
  EXPECT_EQ(launches_and_calls(Divergence::kl, {4, 3, 2}), (Counts{4, 0}));
  EXPECT_EQ(launches_and_calls(Divergence::itakura_saito, {16}), (Counts{2, 0}));
  // The two lengths share their calls to cuBLAS.
  EXPECT_EQ(launches_and_calls(Divergence::kl, {64}), (Counts{6, 4}));
  EXPECT_EQ(launches_and_calls(Divergence::euclidean, {16}), (Counts{2, 6}));
}

TEST_F(Emulated, MoreIterationsOfAMethodCostNoMoreTransfers) {
  const Audio mixture = synthetic_mixture(2000, 1500);
  for (const std::string method :
       {"nmfd sparsity=1", "snmf2d", "subband-snmf2d", "csc", "sparse-coding", "speech"}) {
    const auto transfers = [&](Index iterations) {
      Settings settings = settings_of("components=2 restarts=1 method=" + method);
      settings.iterations = iterations;
      const std::int64_t before = counters().copies;
      engine.separate(mixture, settings);
      return counters().copies - before;
    };
    transfers(1);  // the first call of a kind also uploads what is kept
    EXPECT_EQ(transfers(6), transfers(1)) << method;
  }
}

TEST_F(Emulated, ShortIterationsGoAsAGraphWithTheSameBits) {
  const Batch v = backend.upload(random_matrices({{20, 30}}, 1));
  const auto templates = [&](Index calls, Index iterations) {
    const Model model = random_model(backend, v, {3}, 1, 0);
    backend.wait();
    counters() = {};
    for (Index call = 0; call < calls; ++call) backend.update_factors({v}, model, iterations);
    return backend.download(model.templates)[0].values;
  };
  const std::vector<float> one_by_one = templates(22, 1);
  EXPECT_EQ(counters().graph_launches, 0);
  EXPECT_EQ(templates(1, 22), one_by_one);
  EXPECT_EQ(counters().graph_launches, 4);
  EXPECT_EQ(counters().launches, 1 + 2 * 2) << "V's transpose, and the last two iterations";
}

/// Of the second of two equal batches. The first has grown the pinned memory.
emulation::Counters counts_of(const std::function<void()>& batch) {
  batch();
  counters() = {};
  batch();
  EXPECT_EQ(counters().pinned_allocations, 0);
  EXPECT_LE(counters().copies, 12);
  std::cout << counters().host_waits << " waits, " << counters().copies << " copies, "
            << counters().launches << " launches\n";
  return counters();
}

TEST_F(Emulated, ABatchOfAutoOrSpeechWaitsOnceWhateverItsSize) {
  for (const std::string method : {"auto", "speech", "nmf", "isa"}) {
    for (const Index clips : {1, 3}) {
      const std::vector batch(clips, synthetic_mixture(2000, 1500));
      const Settings settings = settings_of("components=4 window=256 method=" + method);
      EXPECT_EQ(counts_of([&] { engine.separate(batch, settings); }).host_waits, 1) << method;
    }
  }
}

TEST_F(Emulated, GssWaitsOnceAndArrayAlsoForItsFirstPass) {
  const std::vector<Turn> turns = {{"a", 0.1, 0.9}, {"b", 0.6, 1.5}};
  const Audio room = synthetic_meeting(2000, 3000, turns, 3).mixture;
  const std::string small = "window=64 iterations=2";
  const auto gss = [&] { engine.separate_speakers(room, turns, settings_of(small)); };
  EXPECT_EQ(counts_of(gss).host_waits, 1);
  const auto array = [&] { engine.separate(room, settings_of(small + " method=array sources=2")); };
  EXPECT_EQ(counts_of(array).host_waits, 3) << "for the levels, the onsets and the stems";
}

TEST_F(Emulated, AProfilerSeesTheKernelsOfEachStage) {
  counters() = {};
  engine.separate(synthetic_mixture(2000, 1500), settings_of("iterations=1 components=4"));
  for (const std::string stage : {"updates", "features", "grouping", "bin features", "masks"})
    EXPECT_GT(counters().launches_in_range[stage], 0) << stage;
}

TEST_F(Emulated, StemsComeDownTogetherWhateverTheirNumberAndTheirOrigin) {
  const auto waits = [&](const std::vector<double>& second_angles, const std::string& settings) {
    const std::vector<Audio> clips = {synthetic_panorama(4000, 6000, {20, 70}),
                                      synthetic_panorama(4000, 6000, second_angles)};
    engine.separate(clips, settings_of(settings));  // which grows the staging area
    counters() = {};
    const std::vector<Separation> separations = engine.separate(clips, settings_of(settings));
    EXPECT_GE(separations[1].angles.size(), second_angles.size());
    return counters().host_waits;
  };
  EXPECT_EQ(waits({15, 45, 75}, "method=level-ratio sources=auto remainder=stem"),
            waits({20, 70}, "method=level-ratio"));
}

TEST_F(LargeGpu, OneLongClipHasABlockForNearlyEveryMultiprocessorInEachLaunchOfAnIteration) {
  const Batch v = backend.upload(random_matrices({{2584, 1025}}, 1));
  const Model model = random_model(backend, v, {16}, 1, 0);
  backend.wait();
  counters() = {};
  backend.update_factors({v}, model, 1);
  backend.wait();
  EXPECT_GT(counters().launches, 0);
  EXPECT_GE(counters().fewest_blocks, 126);
}

TEST_F(LargeGpu, SoHaveTheQuantilesAndTheIcaOfAShortOne) {
  const Batch v = backend.upload(random_matrices({{313, 513}}, 1));
  const Batch spectra = backend.upload(random_matrices({{313, 1026}, {313, 1026}}, 1, -1));
  backend.wait();
  counters() = {};
  backend.quantiles(v, 0.1);
  backend.independent_directions(spectra, 1);
  backend.wait();
  EXPECT_GT(counters().launches, 0);
  EXPECT_GE(counters().fewest_blocks, 132);
}

TEST_F(Emulated, BenchComparesWithTheCpuTheRooflineAndCublas) {
  counters() = {};
  const BenchmarkResult result = run_benchmark(engine, "nmf-kl-clip", {.iterations = 1});
  EXPECT_GT(result.seconds, 0);
  EXPECT_GT(result.cpu_seconds, 0);
  EXPECT_GT(result.unfused_seconds, 0);
  EXPECT_GE(counters().library_calls, 4 * 4) << "four runs of four products";
  EXPECT_DOUBLE_EQ(result.roofline_seconds,
                   std::max(result.flops / result.peak_flops, 8 * 513 * 313 / result.peak_bytes));

  const Batch v = backend.upload(random_matrices({{5, 5}}, 1));
  counters() = {};
  backend.update_factors({v}, random_model(backend, v, {2}, 1, 0), 1);
  backend.wait();
  EXPECT_EQ(counters().library_calls, 0) << "the engine fuses again";
}

TEST(EmulatedCommand, BenchPrintsASweepAndNamesTheEmulation) {
  const TemporaryFolder folder;
  const Outcome outcome =
      run_in(folder, "'" UNWEAVE_EMULATED_COMMAND
                     "' bench nmf-kl-clip --iterations 1 --batch 2,3 --backend cuda");
  EXPECT_EQ(outcome.status, 0);
  expect_mentions(outcome.err, {"emulated on the CPU"});
  expect_mentions(outcome.out,
                  {"roofline", "x CPU", "x cuBLAS", "    2 ", "    3 ", "of the peak"});
}

TEST_F(Emulated, EveryLaunchOfAWorkloadIsTimedUnderItsName) {
  const Audio clip = synthetic_mixture(2000, 1500);
  counters() = {};
  const std::vector<KernelTime> kernels = backend.kernel_times_of(
      [&] { engine.separate(clip, settings_of("method=nmf components=2 iterations=25")); });
  std::map<std::string, std::int64_t> calls;
  std::int64_t launches = 0;
  for (const KernelTime& kernel : kernels) {
    EXPECT_GT(kernel.seconds, 0) << kernel.kernel;
    calls[kernel.kernel.substr(kernel.kernel.rfind(' ') + 1)] += kernel.calls;
    if (kernel.kernel != "copies" && kernel.kernel != "memsets") launches += kernel.calls;
  }
  EXPECT_TRUE(std::ranges::is_sorted(kernels, std::greater(), &KernelTime::seconds));
  EXPECT_EQ(launches, counters().launches + counters().library_calls);
  EXPECT_GE(calls["update"], 50);
  for (const std::string name : {"stft", "istft", "cuFFT", "copies"})
    EXPECT_GT(calls[name], 0) << name;
}

TEST_F(Emulated, TheLibraryRunsNoCheckAfterAStickyError) {
  controls().fatal_launch = 1;
  const std::vector<CheckResult> results = validate_only(engine, {"logarithm", "constants"});
  ASSERT_EQ(results.size(), 2);
  EXPECT_TRUE(results[0].is_fatal);
  EXPECT_FALSE(results[1].passed());
  expect_mentions(results[1].problem, {"not run", "constants"});
}

TEST(EmulatedCommand, ValidateGoesOnInANewProcessAfterAStickyError) {
  const TemporaryFolder folder;
  // That launch is one of the quantiles', and the check after them has fewer.
  const Outcome outcome =
      run_in(folder, "UNWEAVE_EMULATED_FATAL_LAUNCH=12 '" UNWEAVE_EMULATED_COMMAND
                     "' validate --only 'constants,quantiles,normalise'");
  EXPECT_EQ(outcome.status, 1);
  expect_mentions(outcome.err, {"a new process, with cuda"});
  expect_mentions(outcome.out, {"launch failure", "3 of 4 checks passed on cuda"});
}

}  // namespace
}  // namespace unweave
