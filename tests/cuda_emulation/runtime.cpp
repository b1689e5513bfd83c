// The part of the CUDA runtime that unweave calls. The declarations are NVIDIA's own, so a wrong
// signature does not compile, and a call that is not emulated does not link.
#include <cuda.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <limits>
#include <map>
#include <optional>
#include <string_view>
#include <utility>

#include "tests/cuda_emulation/device.hpp"
#include "tests/cuda_emulation/emulation.hpp"

struct CUstream_st {  // NOLINT(readability-identifier-naming): CUDA's own name
  std::deque<std::function<void()>> queue;
  int gpu = 0;
  bool broken = false;
  bool has_kernels = false;  ///< of a stage, in its queue
  std::int64_t done = 0;     ///< of all the work that it was given
};

struct CUctx_st {};  // NOLINT(readability-identifier-naming): CUDA's own name

struct CUmemPoolHandle_st {};  // NOLINT(readability-identifier-naming): CUDA's own name

struct CUevent_st {  // NOLINT(readability-identifier-naming): CUDA's own name
  /// Set when the stream reaches it, which may be after the event is destroyed.
  std::shared_ptr<std::optional<std::chrono::steady_clock::time_point>> time;
  unsigned flags = 0;
  cudaStream_t stream = nullptr;  ///< where it was recorded last,
  std::int64_t position = 0;      ///< and after how much work
};

namespace unweave::emulation {
namespace {

thread_local int current_gpu = kNoGpu;
thread_local std::vector<const char*> open_ranges;
CUctx_st contexts[kMostGpus];
int busy_streams[kMostGpus];

CUresult get_context(CUcontext* context) {
  if (controls().shut_down) return CUDA_ERROR_DEINITIALIZED;
  *context = current_gpu == kNoGpu ? nullptr : &contexts[current_gpu];
  return CUDA_SUCCESS;
}

CUresult set_context(CUcontext context) {
  current_gpu = context == nullptr ? kNoGpu : static_cast<int>(context - contexts);
  return CUDA_SUCCESS;
}

CUresult get_memory_info(std::size_t* free, std::size_t* total) {
  const auto lock = lock_device();
  *total = controls().memory_limit;
  *free = controls().memory_limit - counters().allocated_bytes;
  return CUDA_SUCCESS;
}

cudaError_t find_driver_function(std::string_view name, void** function) {
  *function = name == "cuCtxGetCurrent"   ? reinterpret_cast<void*>(get_context)
              : name == "cuCtxSetCurrent" ? reinterpret_cast<void*>(set_context)
              : name == "cuMemGetInfo"    ? reinterpret_cast<void*>(get_memory_info)
                                          : nullptr;
  return cudaSuccess;
}

/// Device memory for an idle GPU, which nothing reads or writes.
void* reserve_addresses(std::size_t bytes) {
  static std::atomic<std::uintptr_t> next = std::uintptr_t{1} << 56U;
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<void*>(next.fetch_add((bytes / 256 + 1) * 256));
}

/// By the address of the first byte.
std::map<const std::byte*, Region> pinned;

void require_pinned(const void* address, std::size_t bytes) {
  const auto after = pinned.upper_bound(static_cast<const std::byte*>(address));
  if (after == pinned.begin() || !std::prev(after)->second.holds(address, bytes)) {
    fault("an asynchronous copy needs pinned host memory that lasts until it has run");
  }
}

/// By the address of each allocation.
std::map<const void*, int> gpu_of_memory;

/// The back end may mark and hold up a caller's default stream, but gives it no work.
cudaStream_t or_default(cudaStream_t stream) {
  static CUstream_st defaults[kMostGpus];
  if (stream != nullptr && stream != cudaStreamLegacy) return stream;
  defaults[current_gpu].gpu = current_gpu;
  return &defaults[current_gpu];
}

/// Runs the stream's work up to that position, and none that follows. A wait for another stream
/// calls it again.
void drain(cudaStream_t stream, std::int64_t position = INT64_MAX) {
  static int depth = 0;
  if (depth++ == 0) open_device_pages(true);
  for (; stream->done < position && !stream->queue.empty(); ++stream->done) {
    stream->queue.front()();
    stream->queue.pop_front();
  }
  if (--depth == 0) open_device_pages(false);
  if (stream->queue.empty() && std::exchange(stream->has_kernels, false))
    --busy_streams[stream->gpu];
}

cudaError_t wait_for(cudaStream_t stream, std::int64_t position) {
  if (controls().before_wait) controls().before_wait();
  const auto lock = lock_device();
  ++counters().host_waits;
  drain(stream, position);
  return stream->broken ? cudaErrorLaunchFailure : cudaSuccess;
}

}  // namespace

int number_in_environment(const char* name) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text == nullptr ? 0 : std::stoi(text);
}

bool is_idle() {
  // NOLINTNEXTLINE(concurrency-mt-unsafe)
  static const bool kIsIdle = std::getenv("UNWEAVE_EMULATED_IDLE") != nullptr;
  return kIsIdle;
}

int mark_range(const char* name) {
  if (name == nullptr && open_ranges.empty()) return -1;
  name != nullptr ? open_ranges.push_back(name) : open_ranges.pop_back();
  return static_cast<int>(open_ranges.size());
}

int& selected_gpu() {
  return current_gpu;
}

std::int64_t& default_stream_waits() {
  static std::int64_t count = 0;
  return count;
}

Controls& controls() {
  static Controls instance;
  return instance;
}

Counters& counters() {
  static Counters instance;
  return instance;
}

void fault(const std::string& what) {
  running.call = nullptr;
  std::fprintf(stderr, "CUDA emulation: %s\n", what.c_str());
  std::abort();
}

std::unique_lock<std::recursive_mutex> lock_device() {
  static std::recursive_mutex mutex;
  if (controls().shut_down) fault("a handle was used after CUDA had shut down");
  return std::unique_lock(mutex);
}

void enqueue(cudaStream_t stream, std::function<void()> work) {
  const auto lock = lock_device();
  if (stream == nullptr) fault("work went to the default stream");
  if (stream->gpu != current_gpu) fault("work went to the stream of a GPU that is not selected");
  if (!is_idle()) stream->queue.push_back(std::move(work));
}

void enqueue_library_call(cudaStream_t stream, std::function<void()> work) {
  const auto lock = lock_device();
  ++counters().library_calls;
  enqueue(stream, std::move(work));
}

cudaError_t check_launch(dim3 grid, dim3 block) {
  constexpr unsigned kMostThreads = 1024;
  constexpr unsigned kMostBlocks = std::numeric_limits<int>::max();
  if (grid.y * grid.z * block.y * block.z != 1) fault("only one dimension is emulated");
  const bool fits = grid.x > 0 && grid.x <= kMostBlocks && block.x > 0 && block.x <= kMostThreads;
  return fits ? cudaSuccess : cudaErrorInvalidConfiguration;
}

cudaError_t enqueue_kernel(const KernelCall& call, dim3 grid, dim3 block, cudaStream_t stream) {
  if (const cudaError_t status = check_launch(grid, block); status != cudaSuccess) return status;
  const auto lock = lock_device();
  if (stream == nullptr) fault("a kernel went to the default stream");
  if (--controls().fatal_launch == 0 || stream->broken) {
    stream->broken = true;
    return cudaErrorLaunchFailure;
  }
  ++counters().launches;
  counters().fewest_blocks = std::min<std::int64_t>(counters().fewest_blocks, grid.x);
  enqueue(stream, [=] { run_grid(call, grid.x, block.x); });
  ++counters().launches_of_gpu.at(current_gpu);
  ++counters().launches_in_range[open_ranges.empty() ? "" : open_ranges.back()];
  if (!open_ranges.empty() && !std::exchange(stream->has_kernels, true)) {
    counters().most_busy_streams =
        std::max<std::int64_t>(counters().most_busy_streams, ++busy_streams[stream->gpu]);
  }
  return cudaSuccess;
}

}  // namespace unweave::emulation

using namespace unweave::emulation;

extern "C" {

cudaError_t cudaGetDeviceCount(int* count) {
  *count = controls().gpus;
  return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = CUDART_VERSION;
  return cudaSuccess;
}

#if CUDART_VERSION >= 12050
cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function,
                                             unsigned /*version*/, unsigned long long /*flags*/,
                                             cudaDriverEntryPointQueryResult* /*found*/) {
  return find_driver_function(name, function);
}
#else
cudaError_t cudaGetDriverEntryPoint(const char* name, void** function, unsigned long long /*flags*/,
                                    cudaDriverEntryPointQueryResult* /*found*/) {
  return find_driver_function(name, function);
}
#endif

cudaError_t cudaSetDevice(int device) {
  if (controls().shut_down) return cudaErrorCudartUnloading;
  if (device < 0 || device >= controls().gpus) return cudaErrorInvalidDevice;
  current_gpu = device;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  *properties = {};
  std::snprintf(properties->name, sizeof properties->name, "emulated on the CPU");
  properties->major = controls().compute_major;
  properties->memoryPoolsSupported = controls().has_memory_pools ? 1 : 0;
  properties->multiProcessorCount = controls().multiprocessors;
  properties->totalGlobalMem = controls().memory_limit;
  return device >= 0 && device < controls().gpus ? cudaSuccess : cudaErrorInvalidDevice;
}

cudaError_t cudaGetLastError() {
  return cudaSuccess;
}

const char* cudaGetErrorString(cudaError_t error) {
  if (error == cudaErrorLaunchFailure) return "unspecified launch failure";
  if (error == cudaErrorInvalidConfiguration) return "invalid configuration argument";
  return error == cudaErrorMemoryAllocation ? "out of memory" : "invalid argument";
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = new CUstream_st{{}, current_gpu};
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  if (stream != cudaStreamLegacy) return wait_for(stream, INT64_MAX);
  const auto lock = lock_device();
  ++default_stream_waits();
  return cudaSuccess;
}

cudaError_t cudaStreamIsCapturing(cudaStream_t /*stream*/, cudaStreamCaptureStatus* status) {
  *status = controls().is_capturing ? cudaStreamCaptureStatusActive : cudaStreamCaptureStatusNone;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const auto lock = lock_device();
  drain(stream);
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  *event = new CUevent_st{nullptr, flags};
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const auto lock = lock_device();
  stream = or_default(stream);
  event->time = std::make_shared<decltype(event->time)::element_type>();
  enqueue(stream, [time = event->time] { *time = std::chrono::steady_clock::now(); });
  event->stream = stream;
  event->position = stream->done + std::ssize(stream->queue);
  return cudaSuccess;
}

// The other stream runs no sooner than it must, so a missing wait gives stale data.
cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  const auto lock = lock_device();
  enqueue(or_default(stream), [recorded = *event] {
    if (recorded.time && !*recorded.time) drain(recorded.stream, recorded.position);
  });
  return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  return event->stream == nullptr ? cudaSuccess : wait_for(event->stream, event->position);
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  if (!start->time || !end->time || ((start->flags | end->flags) & cudaEventDisableTiming) != 0)
    return cudaErrorInvalidResourceHandle;
  if (!*start->time || !*end->time) return cudaErrorNotReady;
  *milliseconds = std::chrono::duration<float, std::milli>(**end->time - **start->time).count();
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}

cudaError_t cudaMemPoolCreate(cudaMemPool_t* pool, const cudaMemPoolProps* properties) {
  if (properties->allocType != cudaMemAllocationTypePinned ||
      properties->location.type != cudaMemLocationTypeDevice) {
    return cudaErrorInvalidValue;
  }
  if (!controls().has_memory_pools) return cudaErrorNotSupported;
  *pool = new CUmemPoolHandle_st();
  return cudaSuccess;
}

cudaError_t cudaMemPoolSetAttribute(cudaMemPool_t /*pool*/, cudaMemPoolAttr /*attribute*/,
                                    void* /*value*/) {
  return cudaSuccess;
}

cudaError_t cudaMemPoolDestroy(cudaMemPool_t pool) {
  delete pool;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  if (is_idle()) {
    *memory = reserve_addresses(bytes);
    return cudaSuccess;
  }
  const auto lock = lock_device();
  const auto size = static_cast<std::int64_t>(bytes);
  if (--controls().failing_allocation == 0 ||
      counters().allocated_bytes + size > controls().memory_limit)
    return cudaErrorMemoryAllocation;
  counters().allocated_bytes += size;
  counters().most_allocated_bytes =
      std::max(counters().most_allocated_bytes, counters().allocated_bytes);
  *memory = allocate_device(bytes);
  gpu_of_memory[*memory] = current_gpu;
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  const auto lock = lock_device();
  const Region* region = find_device_region(pointer, 0);
  *attributes = {};
  attributes->type = region != nullptr ? cudaMemoryTypeDevice : cudaMemoryTypeUnregistered;
  attributes->device = region != nullptr ? gpu_of_memory.at(region->begin) : cudaInvalidDeviceId;
  return cudaSuccess;
}

cudaError_t cudaMallocFromPoolAsync(void** memory, size_t bytes, cudaMemPool_t pool,
                                    cudaStream_t /*stream*/) {
  return pool == nullptr ? cudaErrorInvalidValue : cudaMalloc(memory, bytes);
}

// It need not wait for queued work, so here it does not.
cudaError_t cudaFree(void* memory) {
  const auto lock = lock_device();
  require_device(memory, 0, "a pointer to free");
  counters().allocated_bytes -= static_cast<std::int64_t>(find_device_region(memory, 0)->size);
  release_device(memory);
  return cudaSuccess;
}

cudaError_t cudaFreeAsync(void* memory, cudaStream_t stream) {
  if (!controls().has_memory_pools) return cudaErrorNotSupported;
  if (is_idle()) return cudaSuccess;
  const auto lock = lock_device();
  require_device(memory, 0, "a pointer to free");
  counters().allocated_bytes -= static_cast<std::int64_t>(find_device_region(memory, 0)->size);
  enqueue(stream, [memory] { release_device(memory); });
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** memory, size_t bytes) {
  const auto lock = lock_device();
  ++counters().pinned_allocations;
  auto* begin = new std::byte[bytes];
  poison(begin, bytes);
  pinned[begin] = {begin, bytes};
  *memory = begin;
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) {
  const auto lock = lock_device();
  auto* begin = static_cast<std::byte*>(memory);
  if (pinned.erase(begin) == 0) fault("freeing an unknown pinned pointer");
  delete[] begin;
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* destination, const void* source, size_t bytes,
                            cudaMemcpyKind kind, cudaStream_t stream) {
  if (kind == cudaMemcpyHostToHost || kind == cudaMemcpyDefault) return cudaErrorInvalidValue;
  if (is_idle() && kind == cudaMemcpyDeviceToHost)
    std::fill_n(static_cast<float*>(destination), bytes / sizeof(float), 0.25F);
  const auto lock = lock_device();
  ++counters().copies;
  enqueue(stream, [=] {
    const auto require = [bytes](const void* address, bool on_host) {
      on_host ? require_pinned(address, bytes) : require_device(address, bytes, "a copy");
    };
    require(source, kind == cudaMemcpyHostToDevice);
    require(destination, kind == cudaMemcpyDeviceToHost);
    std::memcpy(destination, source, bytes);
    if (kind == cudaMemcpyDeviceToHost && controls().on_download)
      controls().on_download({static_cast<const float*>(destination), bytes / sizeof(float)});
  });
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* memory, int value, size_t bytes, cudaStream_t stream) {
  enqueue(stream, [=] {
    require_device(memory, bytes, "a memset");
    std::memset(memory, value, bytes);
  });
  return cudaSuccess;
}

}  // extern "C"
