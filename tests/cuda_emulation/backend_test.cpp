// The CUDA back end on the emulated GPU.
#include <gtest/gtest.h>

#include <cstdlib>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/methods/stereo/mixing_directions.hpp"
#include "tests/cuda_emulation/fixture.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/files.hpp"
#include "unweave/unweave.hpp"

namespace unweave {
namespace {

using emulation::Order;

TEST_F(Emulated, KernelsMatchTheReference) {
  ASSERT_EQ(engine.device(), "emulated on the CPU");
  expect_checks_pass(kernel_checks(), engine);
}

TEST_F(LargeGpu, SmallBlocksMatchTheReference) {
  expect_checks_pass(kernel_checks(), engine);
}

TEST_F(Emulated, ThreadOrderChangesNoBit) {
  for (const Check& check : kernel_checks()) {
    controls().order = Order::forward;
    const std::vector<Matrix> forward = check.run(engine);
    controls().order = Order::reverse;
    EXPECT_EQ(relative_error(check.run(engine), forward), 0) << check.name;
  }
}

TEST_F(Emulated, DereverberationHoldsWhereThePastPredictsEverything) {
  controls().order = Order::reverse;
  expect_dereverberation_takes_out_tones(engine, 1200, "preset=paper window=16");
}

// Their sources are large and nearly cancel, which magnifies any difference between two weights.
TEST_F(Emulated, SoftPairsOfCloseDirectionsAddUp) {
  const std::vector directions = {direction_at(33), direction_at(33.2), direction_at(33.3)};
  const std::vector<Matrix> channels = random_matrices({{20, 40}, {20, 40}}, 1, -1);
  const std::vector<Matrix> sources =
      backend.download(backend.soft_pairs(backend.upload(channels), directions));
  std::vector<float> left(channels[0].values.size());
  for (std::size_t j = 0; j < directions.size(); ++j) {
    for (std::size_t i = 0; i < left.size(); ++i)
      left[i] += directions[j].left * sources[j].values[i];
  }
  EXPECT_GT(snr_db(left, channels[0].values), 70);
}

TEST_F(Emulated, EveryKernelCheckComputesOnTheDevice) {
  for (const Check& check : kernel_checks()) {
    if (check.name.starts_with("upload") || check.name == "zeros") continue;
    const std::int64_t before = counters().launches + counters().library_calls;
    check.run(engine);
    EXPECT_GT(counters().launches + counters().library_calls, before) << check.name;
  }
}

TEST_F(Emulated, PlansAreBoundedAndThoseInUseAreMadeOnce) {
  // 127 frames take seven plans.
  const auto plans_made_for = [&](IndexRange sizes) {
    const std::int64_t before = counters().fft_plans_made;
    for (Index size = sizes.first; size < sizes.end(); ++size) {
      const Framing framing = hann_framing(size, 1);
      Index length = 1;
      while (framing.frames(length) % 128 != 127) ++length;
      backend.stft(backend.zeros({{1, length}}), framing);
      EXPECT_LE(counters().fft_plans, 1024);
    }
    return counters().fft_plans_made - before;
  };
  const IndexRange in_use{4, 21};
  EXPECT_EQ(plans_made_for(in_use), 147) << "more than `array` takes";
  for (Index first = 25; first < 175; first += 50) {
    EXPECT_GE(plans_made_for({first, 50}), 350);
    EXPECT_EQ(plans_made_for(in_use), 0);
  }
  backend.wait();
  EXPECT_EQ(counters().allocated_bytes, 0);
}

TEST_F(Emulated, TheInverseFftTakesOnlyTheSpectrumOfARealSignal) {
  testing::FLAGS_gtest_death_test_style = "threadsafe";
  const Framing framing = hann_framing(16, 4);
  const Batch spectra = backend.upload(random_matrices({{framing.frames(20), 18}}, 1));
  EXPECT_DEATH(backend.download(backend.istft(spectra, framing, {{1, 20}})), "no real signal");
}

TEST_F(Emulated, ABatchThatDoesNotFitIsSplitAndAClipThatDoesNotIsNamed) {
  const TemporaryFolder folder;
  CorpusJob job;
  job.output = folder / "out";
  job.settings.iterations = 1;
  job.settings.restarts = 1;
  job.settings.components = 4;
  for (int i = 0; i < 9; ++i) {
    job.inputs.push_back(folder / (std::to_string(i) + ".wav"));
    write_audio(job.inputs.back(), synthetic_mixture(2000, i == 4 ? 40000 : 2000));
  }
  controls().memory_limit = 900'000;
  Engine small({.backend = "cuda"});
  std::string errors;
  const CorpusSummary summary =
      separate_corpus(small, job, [&](const TrackReport& track) { errors += track.error; });
  EXPECT_EQ(summary.done, 8) << errors;
  expect_mentions(errors, {"4.wav", "MiB", "out of memory"});
  EXPECT_EQ(counters().allocated_bytes, 0);
}

TEST_F(Emulated, AnEngineLeavesTheThreadTheGpuThatItHad) {
  controls().gpus = 2;
  for (const int before : {0, emulation::kNoGpu}) {
    emulation::selected_gpu() = before;
    {
      Engine other({.backend = "cuda", .device = 1});
      EXPECT_EQ(emulation::selected_gpu(), before);
      other.separate(synthetic_mixture(2000, 1500), settings_of("components=2 iterations=1"));
      EXPECT_EQ(emulation::selected_gpu(), before);
    }
    EXPECT_EQ(emulation::selected_gpu(), before);
  }
}

TEST_F(Emulated, AnEngineMayOutliveCuda) {
  testing::FLAGS_gtest_death_test_style = "threadsafe";
  const auto outlive = [] {
    Engine late({.backend = "cuda"});
    Backend& gpu = *late.state().backend;
    const Batch spectra = gpu.stft(gpu.zeros({{1, 100}}), hann_framing(16, 4));
    controls().shut_down = true;
  };
  EXPECT_EXIT((outlive(), std::_Exit(0)), testing::ExitedWithCode(0), "");
}

TEST_F(Emulated, AFusedUpdateHasTheSameBitsInAnyBatchOnAnyGpu) {
  const auto templates_among = [](Index neighbours, int multiprocessors) {
    controls().multiprocessors = multiprocessors;
    Engine own({.backend = "cuda"});
    Backend& gpu = *own.state().backend;
    std::vector<Shape> shapes(1 + neighbours, {150, 40});
    shapes[0] = {700, 70};
    const Batch v = gpu.upload(random_matrices(shapes, 1));
    const Model model = random_model(gpu, v, {4}, 1, 0);
    gpu.update_factors({v}, model, 2);
    return gpu.download(model.templates.select({0}))[0].values;
  };
  const std::vector<float> alone = templates_among(0, 4);
  EXPECT_EQ(templates_among(9, 4), alone);
  EXPECT_EQ(templates_among(0, 132), alone);
}

TEST_F(Emulated, AGpuWithoutMemoryPoolsGivesTheSameStems) {
  const Audio clip = synthetic_mixture(2000, 1500);
  const Settings settings = settings_of("components=2 iterations=2 restarts=1");
  controls().has_memory_pools = false;
  const Separation plain = Engine({.backend = "cuda"}).separate(clip, settings);
  EXPECT_EQ(counters().allocated_bytes, 0);
  controls().has_memory_pools = true;
  EXPECT_EQ(plain.stems[0].audio.samples, engine.separate(clip, settings).stems[0].audio.samples);
}

TEST_F(Emulated, AnInternalErrorOfCufftHalvesTheBatchOnlyIfMemoryIsShort) {
  const std::vector<Audio> clips(4, synthetic_mixture(2000, 1500));
  const auto separate = [&] { return engine.separate(clips, settings_of("method=hpss")); };
  controls().failing_fft_plan = 1;
  expect_error<BackendError>(separate, {"cuFFT", "an internal error, with 81", "MiB free"});
  controls().failing_fft_plan = 1;
  controls().memory_limit = 100 << 20;
  EXPECT_EQ(separate().size(), 4);
  EXPECT_LT(controls().failing_fft_plan, 0);
}

TEST_F(Emulated, CufftNamesTheLibraryThatItLacks) {
  for (const auto& [code, library] :
       {std::pair(0x11, "NVRTC and nvJitLink"), {0x12, "NVRTC"}, {0x13, "nvJitLink"}}) {
    controls().failing_fft_plan = 1;
    controls().fft_failure = code;
    expect_error<BackendError>(
        [&] {
          backend.stft(backend.zeros({{1, 9}}), hann_framing(4, 2));
        },
        {std::string("install the ") + library});
  }
}

TEST_F(Emulated, AMissingGpuIsNamed) {
  expect_error<BackendError>([] { Engine({.backend = "cuda", .device = 7}); }, {"no GPU 7"});
}

}  // namespace
}  // namespace unweave
