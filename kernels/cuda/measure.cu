#include <algorithm>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/ragged.cuh"

namespace unweave::cuda {
namespace {

constexpr int kThreads = 256;
constexpr int kChains = 8;
constexpr int kSteps = 4096;

/// Multiplies and adds in registers alone. The store keeps the compiler from dropping that.
__global__ void __launch_bounds__(kThreads) saturating_kernel(float gain, float* out) {
  float sums[kChains];
#pragma unroll
  for (int i = 0; i < kChains; ++i) sums[i] = static_cast<float>(threadIdx.x + i);
#pragma unroll 32
  for (int step = 0; step < kSteps; ++step) {
#pragma unroll
    for (float& sum : sums) sum = sum * gain + 1;
  }
  float total = 0;
#pragma unroll
  for (const float sum : sums) total += sum;
  out[blockIdx.x * kThreads + threadIdx.x] = total;
}

}  // namespace

double CudaBackend::seconds_of(const std::function<void()>& work) {
  const Operation operation(*context_);
  wait();
  const auto start = new_event(cudaEventDefault);
  const auto end = new_event(cudaEventDefault);
  check(cudaEventRecord(start.get(), context_->stream()), "recording an event");
  work();
  context_->submit();
  check(cudaEventRecord(end.get(), context_->stream()), "recording an event");
  wait();
  return seconds_between(start.get(), end.get());
}

std::vector<KernelTime> CudaBackend::kernel_times_of(const std::function<void()>& work) {
  const Operation operation(*context_);
  wait();
  KernelTimer timer;
  context_->timer = &timer;
  const std::shared_ptr<void> on_exit(nullptr, [&](void*) { context_->timer = nullptr; });
  work();
  wait();
  return timer.totals();
}

Roofline CudaBackend::measure_roofline() {
  Operation operation(*context_);
  const Gpu& gpu = context_->gpu();
  const Index blocks = Index{24} * gpu.multiprocessors;  // whole waves, with 4, 6 or 8 resident
  auto* sums = operation.scratch<float>(blocks * kThreads);
  const double arithmetic = best_seconds_of(
      [&] { launch(*context_, Site::here(), saturating_kernel, blocks, kThreads, 0.5F, sums); });

  // Several times the L2 cache, which has under 1 MiB for each multiprocessor.
  const Index bytes = std::min(gpu.memory_bytes / 8, Index{4 << 20} * gpu.multiprocessors);
  auto* from = operation.scratch<char>(bytes);
  auto* to = operation.scratch<char>(bytes);
  context_->fill_bytes(from, 1, bytes);
  const double copying =
      best_seconds_of([&] { context_->copy(to, from, bytes, cudaMemcpyDeviceToDevice); });
  return {.flops = static_cast<double>(2 * blocks * kThreads * kChains * kSteps) / arithmetic,
          .bytes = static_cast<double>(2 * bytes) / copying};
}

}  // namespace unweave::cuda
