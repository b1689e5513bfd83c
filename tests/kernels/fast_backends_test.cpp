#include <gtest/gtest.h>

#include <cfloat>
#include <cmath>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "kernels/cpu/heap.hpp"
#include "tests/support/checks.hpp"
#include "unweave/devices.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

TEST(CpuBackend, MatchesTheReferenceOnEveryInstructionSet) {
  for (const std::string& instruction_set : find_devices().instruction_sets) {
    Engine engine({.backend = "cpu", .instruction_set = instruction_set});
    expect_mentions(engine.device(), {instruction_set});
    expect_checks_pass(kernel_checks(), engine);
    expect_checks_pass(method_checks(), engine);
  }
}

TEST(CudaBackend, MatchesTheReferenceOnARealGpu) {
  const Devices devices = find_devices();
  if (devices.gpus.empty()) GTEST_SKIP() << devices.cuda_problem;
  Engine engine({.backend = "cuda"});
  expect_checks_pass(kernel_checks(), engine);
  expect_checks_pass(method_checks(), engine);
}

TEST(CpuBackend, ThreadsChangeNoBit) {
  Engine one({.backend = "cpu", .threads = 1});
  for (const int threads : {2, 7}) {
    Engine several({.backend = "cpu", .threads = threads});
    for (const Check& check : kernel_checks()) {
      EXPECT_EQ(relative_error(check.run(several), check.run(one)), 0) << check.name;
    }
  }
}

// Denormal arithmetic is what would slow a long fit, so there must be none to do.
TEST(CpuBackend, TwoSinesLeaveNoDenormalFactorAfterManyIterations) {
  Engine engine({.backend = "cpu"});
  Backend& backend = *engine.state().backend;
  Matrix sines(1, 4000);
  for (Index i = 0; i < sines.cols; ++i) {
    sines(0, i) = static_cast<float>(std::sin((i < 2000 ? 0.3 : 1.1) * static_cast<double>(i)));
  }
  const Batch v =
      backend.magnitudes(backend.stft(backend.upload({sines}), hann_framing(256, 64)), 1);
  backend.normalize_mean(v);
  const Model model = random_model(backend, v, {16}, 1, 0);
  backend.update_factors({v}, model, 2000);
  for (const Batch& factor : {model.templates, model.activations}) {
    const std::vector<float> values = backend.download(factor)[0].values;
    const float least = *std::min_element(values.begin(), values.end());
    EXPECT_TRUE(std::isnormal(least * least));
  }
}

TEST(Heap, ReusesAndJoinsFreedArraysButNeverOverlapsLiveOnes) {
#ifdef __SANITIZE_ADDRESS__
  GTEST_SKIP() << "nothing is recycled under AddressSanitizer";
#endif
  constexpr Index kCount = 1 << 16;
  const auto heap = std::make_shared<cpu::Heap>();
  std::vector<cpu::Floats> arrays(4);
  for (Index i = 0; i < 4; ++i) std::fill_n((arrays[i] = heap->allocate(kCount)).get(), kCount, i);
  const float* first = arrays[0].get();
  for (const Index i : {0, 2, 1}) arrays[i] = nullptr;
  const cpu::Floats joined = heap->allocate(3 * kCount);
  EXPECT_EQ(joined.get(), first);
  std::fill_n(joined.get(), 3 * kCount, -1);
  heap->set_recycling(false);
  EXPECT_EQ(std::count(arrays[3].get(), arrays[3].get() + kCount, 3), kCount);
  EXPECT_THROW(heap->allocate(Index{1} << 58), OutOfMemory);
}

TEST(Workers, FlushDenormalsAndRestoreTheCallersMode) {
  const auto half_of_least_normal = [] {
    const volatile float least = FLT_MIN;
    const volatile float half = least / 2;
    return float{half};
  };
  std::vector<float> results(64, 1);
  Workers(2).for_each(64, [&](Index i) { results[i] = half_of_least_normal(); });
  EXPECT_EQ(results, std::vector<float>(64, 0));
  EXPECT_GT(half_of_least_normal(), 0);
}

}  // namespace
}  // namespace unweave
