// A caller's tensors on the emulated GPU, whose pages the host cannot touch.
#include "tests/support/tensors.hpp"

#include <cuda_runtime_api.h>

#include <bit>
#include <set>

#include "tests/cuda_emulation/fixture.hpp"
#include "tests/support/checks.hpp"
#include "unweave/nmf.hpp"

namespace unweave {
namespace {

using GpuTensors = Emulated;

TEST_F(GpuTensors, MatchTheReference) {
  expect_checks_pass(tensor_checks(), engine);
}

TEST_F(GpuTensors, ALongRecordingHasTheStemsOfTheHostsCall) {
  expect_tensors_as_host(engine, {synthetic_mixture(250, 12'000), synthetic_mixture(250, 900)},
                         "method=nmf window=64 components=2 iterations=1 restarts=1");
}

/// Three values in a row, but for their exponents, which a change of level would alter.
using Triple = std::array<std::uint32_t, 3>;

void for_each_triple(std::span<const float> values,
                     const std::function<void(const Triple&)>& take) {
  for (std::size_t i = 0; i + 2 < values.size(); ++i) {
    Triple run{};
    for (std::size_t n = 0; n < run.size(); ++n)
      run[n] = std::bit_cast<std::uint32_t>(values[i + n]) << 9U;
    if (std::ranges::count(run, 0U) == 0) take(run);
  }
}

TEST_F(GpuTensors, NeitherSamplesNorStemsVisitTheHost) {
  const auto expect_no_visit = [&](const Audio& clip, const std::string& settings) {
    const DeviceArray samples = padded_batch(backend, {clip});
    const DeviceArray stems(backend, {1, 2, clip.channels, clip.frames()});
    std::set<Triple> seen;
    controls().on_download = [&](std::span<const float> values) {
      for_each_triple(values, [&](const Triple& run) { seen.insert(run); });
    };
    separate_into(engine, {samples.input(), {clip.sample_rate}}, stems.output(),
                  settings_of(settings));
    backend.wait();
    const std::set<Triple> in_the_call = seen;
    for (const DeviceArray* array : {&samples, &stems}) {
      Index visits = 0;
      const std::size_t before = seen.size();
      for_each_triple(array->read().values,
                      [&](const Triple& run) { visits += in_the_call.contains(run) ? 1 : 0; });
      EXPECT_EQ(visits, 0) << settings;
      EXPECT_GT(seen.size(), before + clip.samples.size() / 2) << "a visit would be seen";
    }
    controls().on_download = {};
  };
  expect_no_visit(synthetic_mixture(4000, 8000), "iterations=1 components=2 restarts=1");
  const Audio long_room = synthetic_room(1000, 75'000, 2, 2).mixture;
  expect_no_visit(long_room, "method=auxiva iterations=1 window=64 hop=32");
}

/// A caller with a stream of its own, on which it fills and reads its arrays.
class CallersStream : public Emulated {
 protected:
  static constexpr Index kLength = 300;
  static constexpr std::size_t kBytes = kLength * sizeof(float);
  static constexpr StftOptions kSizes{32, 8};

  CallersStream() {
    cudaSetDevice(0);
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
    cudaMallocHost(reinterpret_cast<void**>(&pinned), kBytes);
    std::ranges::copy(values, pinned);
    backend.wait();
  }
  ~CallersStream() override {
    cudaStreamDestroy(stream);
    cudaFreeHost(pinned);
    emulation::selected_gpu() = emulation::kNoGpu;
  }

  /// Fills the signal, takes it there and back in `told`, and reads the result.
  std::vector<float> round_trip(StreamHandle told) {
    cudaMemcpyAsync(signal.data(), pinned, kBytes, cudaMemcpyHostToDevice, stream);
    auto* bins = reinterpret_cast<std::complex<float>*>(spectrum.data());
    stft_into(engine, signal.input(), {bins, shape}, kSizes, told);
    istft_into(engine, {bins, shape}, again.output(), kSizes, told);
    cudaMemcpyAsync(pinned, again.data(), kBytes, cudaMemcpyDeviceToHost, stream);
    cudaStreamSynchronize(stream);
    std::vector<float> result(pinned, pinned + kLength);
    backend.wait();
    return result;
  }

  std::vector<float> values = random_matrices({{1, kLength}}, 1, -1).front().values;
  std::vector<Index> shape = {1, stft_frames(kLength, kSizes), 17};
  DeviceArray signal{backend, {1, kLength}};
  DeviceArray spectrum{backend, {shape[1], shape[2], 2}};
  DeviceArray again{backend, {1, kLength}};
  cudaStream_t stream = nullptr;
  float* pinned = nullptr;
};

TEST_F(CallersStream, OrdersTheWorkWithNoWaitOfTheHost) {
  counters().host_waits = 0;
  EXPECT_GT(snr_db(round_trip(stream), values), 100);
  EXPECT_EQ(counters().host_waits, 2) << "only the test's own";
}

TEST_F(CallersStream, GivesStaleValuesIfAnotherIsNamed) {
  EXPECT_LT(snr_db(round_trip(nullptr), values), 0);
}

TEST_F(CallersStream, IsRefusedWhileItIsCaptured) {
  controls().is_capturing = true;
  expect_error<UsageError>([&] { round_trip(stream); }, {"CUDA graph"});
}

TEST_F(CallersStream, ManyCallsThatNeverWaitKeepPinnedMemoryBounded) {
  const StftOptions wide{65'536, 65'536};
  const DeviceArray spectra(backend, {2, 32'769, 2});
  const TensorSpan<std::complex<float>> out{reinterpret_cast<std::complex<float>*>(spectra.data()),
                                            {1, 2, 32'769}};
  counters().host_waits = 0;
  for (int call = 0; call < 70; ++call) stft_into(engine, signal.input(), out, wide, stream);
  EXPECT_EQ(counters().host_waits, 1) << "after 16 MiB of windows";
  backend.wait();
}

TEST_F(GpuTensors, MemoryOfTheHostOrOfAnotherGpuIsRefused) {
  std::vector<float> on_host(200);
  const DeviceArray here(backend, {1, 1, 100});
  const auto refused = [](Engine& on, const DeviceArray& samples, float* stems, const char* text) {
    expect_error<UsageError>(
        [&] {
          separate_into(on, {samples.input(), {8000}}, {stems, {1, 2, 1, 100}});
        },
        {text});
  };
  refused(engine, here, on_host.data(), "not in the memory of GPU 0");
  controls().gpus = 2;
  Engine second({.backend = "cuda", .device = 1});
  const DeviceArray there(*second.state().backend, {200});
  refused(second, here, there.data(), "not in the memory of GPU 1");
}

TEST_F(Emulated, EachSolverOfPlainNmfMatchesTheReference) {
  const auto array = [](Shape shape, std::uint64_t seed) {
    return Array{"", {shape.rows, shape.cols}, random_matrices({shape}, seed, 0.1F).front().values};
  };
  Engine reference({.backend = "reference"});
  for (const auto& [solver, beta] : {std::pair{"cd", 2.0}, {"mu", 1.0}, {"mu", 0.5}}) {
    const auto fit = [&, solver = solver, beta = beta](Engine& on) {
      return fit_nmf(on, array({40, 21}, 1), {array({3, 40}, 2), array({3, 21}, 3)},
                     {solver, beta, 4, 0, {0.1, 0.2}, {0.3, 0.4}});
    };
    EXPECT_GT(snr_db(fit(engine).factors.templates.values, fit(reference).factors.templates.values),
              80);
    EXPECT_NEAR(fit(engine).error, fit(reference).error, 1e-3) << solver << beta;
  }
}

TEST_F(GpuTensors, GuidedMethodsTakeTensors) {
  expect_guided_tensors_as_host(engine);
}

}  // namespace
}  // namespace unweave
