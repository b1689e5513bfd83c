// What tests can set and count on the emulated GPU.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string>

namespace unweave::emulation {

/// The order of blocks in a grid, of warps in a block and of threads in a warp.
enum class Order { forward, reverse, shuffled };

constexpr int kMostGpus = 8;
constexpr int kNoGpu = -1;

/// The calling thread's, which every library in a process shares.
int& selected_gpu();

/// 0 if the variable is not set.
int number_in_environment(const char* name);

/// UNWEAVE_EMULATED_IDLE is set. No device work is then done, and every float that comes down is
/// the same, so that a run takes only the host's own time.
bool is_idle();

struct Controls {
  Order order = Order::shuffled;
  std::int64_t memory_limit = std::int64_t{8} << 30;  ///< allocations beyond it fail
  int multiprocessors = 4;
  int gpus = std::clamp(number_in_environment("UNWEAVE_EMULATED_GPUS"), 1, kMostGpus);
  int compute_major = 9;
  bool has_faulty_tensor_cores = false;  ///< they leave out a product
  /// Called when the host begins to wait for a stream, with the GPU free for other threads.
  std::function<void()> before_wait;
  std::function<void(std::span<const float>)> on_download;  ///< sees all that reaches the host
  bool has_memory_pools = true;                             ///< unlike some virtual GPUs
  bool is_capturing = false;  ///< as the stream of a caller who makes a graph
  bool shut_down = false;     ///< as while the process exits
  // These count down with each call, and the call that brings them to 0 fails.
  std::int64_t failing_allocation = 0;
  std::int64_t failing_fft_plan = 0;
  /// As on a real GPU, every later wait for that stream fails too.
  std::int64_t fatal_launch = number_in_environment("UNWEAVE_EMULATED_FATAL_LAUNCH");
  int fft_failure = 5;  ///< a cufftResult: the internal error, which may be a lack of memory
};

struct Counters {
  std::int64_t launches = 0;  ///< of single kernels
  std::int64_t graph_launches = 0;
  std::map<std::string, std::int64_t> launches_in_range;  ///< by the innermost NVTX range
  std::int64_t matrix_instructions = 0;
  std::int64_t most_busy_streams = 0;  ///< with a stage's kernels queued, on one GPU at one time
  std::int64_t pinned_allocations = 0;
  std::array<std::int64_t, kMostGpus> launches_of_gpu = {};
  std::int64_t fewest_blocks = INT64_MAX;  ///< in a launch
  std::int64_t library_calls = 0;          ///< to cuBLAS, cuFFT and Thrust
  std::int64_t copies = 0;
  std::int64_t host_waits = 0;       ///< for a stream of its own
  std::int64_t allocated_bytes = 0;  ///< at present
  std::int64_t most_allocated_bytes = 0;
  std::int64_t fft_plans = 0;  ///< at present
  std::int64_t fft_plans_made = 0;
};

/// What warps asked of device memory, before any cache. Lanes that name one word share it.
struct Traffic {
  std::int64_t bytes = 0;
  std::int64_t sector_bytes = 0;  ///< in the whole 32-byte sectors that those lie in
};

/// Of the kernels that `work` runs and waits for. Only the trace build has it.
Traffic traffic_of(const std::function<void()>& work);

Controls& controls();
Counters& counters();

}  // namespace unweave::emulation
