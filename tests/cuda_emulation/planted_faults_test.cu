// Kernels and launch code with known mistakes. Each must be caught, and its mended twin must pass.
#include <gtest/gtest.h>

#include <numeric>

#include "kernels/cuda/ragged.cuh"
#include "tests/cuda_emulation/emulation.hpp"
#include "unweave/error.hpp"

namespace unweave::cuda {
namespace {

using emulation::Order;

constexpr int kThreads = 64;

struct Row {
  float values[kThreads];
};

__global__ void mirror(const float* in, float* out, bool with_barrier) {
  auto& row = block_shared<Row>();
  row.values[threadIdx.x] = in[threadIdx.x];
  if (with_barrier) __syncthreads();
  out[threadIdx.x] = row.values[kThreads - 1 - threadIdx.x];
}

__global__ void barrier_for_some() {
  if (threadIdx.x < kWarpSize) __syncthreads();
}

__global__ void shuffle_for_some(float* out) {
  if (threadIdx.x % 2 == 0) out[threadIdx.x] = __shfl_xor_sync(0xffffffffU, 1.0F, 1);
}

__global__ void store(float* out, int offset) {
  out[offset + threadIdx.x] = 1;
}

class PlantedFault : public testing::Test {
 protected:
  PlantedFault() {
    testing::FLAGS_gtest_death_test_style = "threadsafe";
    std::iota(ramp.begin(), ramp.end(), 0.0F);
  }
  ~PlantedFault() override { emulation::controls() = {}; }

  template <class Kernel, class... Arguments>
  void run(Kernel kernel, const Arguments&... arguments) {
    launch(*context, {}, kernel, 1, kThreads, arguments...);
    context->synchronize();
  }

  bool mirrors(bool with_barrier) {
    run(mirror, operation.table(ramp), out, with_barrier);
    return std::equal(ramp.rbegin(), ramp.rend(), operation.fetch(out, kThreads));
  }

  std::shared_ptr<Context> context = std::make_shared<Context>(0);
  Operation operation{*context};
  float* out = operation.scratch<float>(kThreads);
  std::vector<float> ramp = std::vector<float>(kThreads);
};

TEST_F(PlantedFault, MissingBarrier) {
  for (const Order order : {Order::forward, Order::reverse, Order::shuffled}) {
    emulation::controls().order = order;
    EXPECT_TRUE(mirrors(true));
#ifdef UNWEAVE_EMULATION_TRACE
    EXPECT_DEATH(mirrors(false), "shared memory");
#else
    EXPECT_FALSE(mirrors(false));
#endif
  }
}

TEST_F(PlantedFault, BarrierOrShuffleThatSomeThreadsSkip) {
  EXPECT_DEATH(run(barrier_for_some), "same barrier");
  EXPECT_DEATH(run(shuffle_for_some, out), "does not take part");
}

TEST_F(PlantedFault, AccessPastTheEnd) {
  run(store, out, 0);
  EXPECT_DEATH(run(store, out, 1), "out of bounds");
}

TEST_F(PlantedFault, HostReadsDeviceMemory) {
  run(store, out, 0);
  EXPECT_DEATH(ramp[0] = *static_cast<volatile float*>(out), "the host touched device memory");
}

TEST_F(PlantedFault, ReadBeforeTheStreamIsSynchronised) {
  launch(*context, {}, store, 1, kThreads, out, 0);
  auto* host = static_cast<float*>(context->stage(sizeof(float)));
  context->copy(host, out, sizeof(float), cudaMemcpyDeviceToHost);
  EXPECT_TRUE(std::isnan(*host));
  context->synchronize();
  EXPECT_EQ(*host, 1);
}

TEST_F(PlantedFault, PinnedBufferReusedTooEarly) {
  auto* host = static_cast<float*>(context->stage(sizeof(float)));
  *host = 1;
  context->copy(out, host, sizeof(float), cudaMemcpyHostToDevice);
  *host = 2;
  EXPECT_EQ(*operation.fetch(out, 1), 2);
}

TEST_F(PlantedFault, UninitialisedDeviceMemory) {
  EXPECT_TRUE(std::isnan(*operation.fetch(out, 1)));
}

TEST_F(PlantedFault, ImpossibleLaunch) {
  EXPECT_THROW((launch(*context, {}, store, 0, kThreads, out, 0), context->submit()), BackendError);
  EXPECT_THROW((launch(*context, {}, store, 1, 1056, out, 0), context->submit()), BackendError);
}

TEST_F(PlantedFault, MemoryThatIsUsedAgainIsTakenForCleared) {
  float* first = nullptr;
  {
    Operation earlier(*context);
    first = earlier.scratch<float>(kThreads);
    launch(*context, {}, store, 1, kThreads, first, 0);
  }
  ASSERT_EQ(operation.scratch<float>(kThreads), first);
  EXPECT_TRUE(std::isnan(*operation.fetch(first, 1)));
}

TEST_F(PlantedFault, EventRecordedBeforeTheCopyThatItStandsFor) {
  auto* host = static_cast<float*>(context->stage(sizeof(float)));
  const auto early = new_event(cudaEventDisableTiming);
  const auto late = new_event(cudaEventDisableTiming);
  launch(*context, {}, store, 1, kThreads, out, 0);
  context->submit();
  cudaEventRecord(early.get(), context->stream());
  context->copy(host, out, sizeof(float), cudaMemcpyDeviceToHost);
  context->submit();
  cudaEventRecord(late.get(), context->stream());
  cudaEventSynchronize(early.get());
  EXPECT_TRUE(std::isnan(*host));
  cudaEventSynchronize(late.get());
  EXPECT_EQ(*host, 1);
}

TEST_F(PlantedFault, ResultOfAnotherStreamReadWithoutWaitingForIt) {
  const auto other = std::make_shared<Context>(0);
  launch(*other, {}, store, 1, kThreads, out, 0);
  other->submit();
  EXPECT_TRUE(std::isnan(*operation.fetch(out, 1)));
  other->synchronize();
  EXPECT_EQ(*operation.fetch(out, 1), 1);
}

TEST_F(PlantedFault, EventThatAStreamWaitsForIsRecordedTooEarly) {
  const auto other = std::make_shared<Context>(0);
  context->follow(other->stream());
  launch(*other, {}, store, 1, kThreads, out, 0);
  other->submit();
  EXPECT_TRUE(std::isnan(*operation.fetch(out, 1)));
  context->follow(other->stream());
  EXPECT_EQ(*operation.fetch(out, 1), 1);
}

__global__ void double_each(float* values) {
  values[threadIdx.x] *= 2;
}

TEST_F(PlantedFault, GraphThatLacksAnEdge) {
  const auto result = [&](bool with_edge) {
    Chain chain;
    chain.append(
        [&](NodePlace place) { return add_kernel_node(place, store, 1, kThreads, out, 0); });
    chain.append([&](NodePlace place) {
      place.predecessor_count = with_edge ? 1 : 0;
      return add_kernel_node(place, double_each, 1, kThreads, out);
    });
    chain.launch(context->stream(), 1);
    return *operation.fetch(out, 1);
  };
  EXPECT_EQ(result(true), 2);
  EXPECT_EQ(result(false), 1);
}

/// Each element of the result is the sum of 8 products of `value` and 1.
__global__ void multiply_tiles(float* out, float value, bool rounds, int lanes) {
  const float a = rounds ? round_to_tf32(value) : value;
  float sums[4] = {};
  if (warp_lane() < lanes) multiply_add_tiles({a, a, a, a}, {1, 1}, sums);
  out[threadIdx.x] = sums[0];
}

TEST_F(PlantedFault, MatrixInstructionThatLanesSkipOrThatIsGivenUnroundedValues) {
  const float just_below_two = 2 - 0x1p-13F;
  run(multiply_tiles, out, just_below_two, true, kWarpSize);
  EXPECT_EQ(*operation.fetch(out, 1), 16);
  run(multiply_tiles, out, just_below_two, false, kWarpSize);
  EXPECT_EQ(*operation.fetch(out, 1), 8 * (2 - 0x1p-10F));
  EXPECT_DEATH(run(multiply_tiles, out, 1.0F, true, 16), "does not take part in a matrix");
}

#if defined(UNWEAVE_EMULATION_TRACE) || defined(UNWEAVE_EMULATION_SANITIZED)

__global__ void store_in_shared(int offset) {
  float* values = block_shared<Row>().values;
  values[offset + threadIdx.x] = 1;
}

TEST_F(PlantedFault, AccessThatNoGuardPageSees) {
  const char* const caught = "out of bounds|AddressSanitizer";
  EXPECT_DEATH(run(store, operation.scratch<float>(kThreads - 1), 0), caught);
  EXPECT_DEATH(run(store, out, -1), caught);
  run(store_in_shared, 0);
  EXPECT_DEATH(run(store_in_shared, 1), caught);
}

#endif

#ifdef UNWEAVE_EMULATION_SANITIZED

__global__ void load_four(const float* in, float* out) {
  out[threadIdx.x] = reinterpret_cast<const float4*>(in)->w;
}

TEST_F(PlantedFault, MisalignedVectorLoad) {
  const float* in = operation.table(ramp);
  run(load_four, in, out);
  EXPECT_DEATH(run(load_four, in + 1, out), "misaligned");
}

#endif

#ifdef UNWEAVE_EMULATION_TRACE

__global__ void add_without_atomics(float* total) {
  *total += 1;
}

TEST_F(PlantedFault, RaceWithinABlockAndBetweenBlocks) {
  EXPECT_DEATH(run(add_without_atomics, out), "race on device memory");
  EXPECT_DEATH((launch(*context, {}, store, 2, kThreads, out, 0), context->synchronize()),
               "race on device memory");
}

__global__ void store_apart(float* out, Index step) {
  out[step * threadIdx.x] = 1;
}

TEST_F(PlantedFault, UncoalescedAccess) {
  auto* wide = operation.scratch<float>(Index{8} * kThreads);
  for (const Index step : {1, 2, 8}) {
    const emulation::Traffic traffic = emulation::traffic_of([&] { run(store_apart, wide, step); });
    EXPECT_EQ(traffic.bytes, 4 * kThreads);
    EXPECT_EQ(traffic.sector_bytes, step * traffic.bytes);
  }
}

TEST_F(PlantedFault, HostPointerGivenToAKernel) {
  EXPECT_DEATH(run(store, ramp.data(), 0), "host memory");
}

#endif

}  // namespace
}  // namespace unweave::cuda
