#include "kernels/cuda/context.hpp"

#include <nvtx3/nvToolsExt.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "kernels/cuda/reuse_platform.hpp"
#include "unweave/error.hpp"

namespace unweave::cuda {
namespace {

constexpr Index kMostStagedBytes = Index{2} << 30;

cudaDeviceProp properties_of(int device) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), "reading the GPU's properties");
  return properties;
}

}  // namespace

Gpu describe_gpu(int index) {
  const cudaDeviceProp properties = properties_of(index);
  return {.index = index,
          .name = properties.name,
          .compute_major = properties.major,
          .compute_minor = properties.minor,
          .multiprocessors = properties.multiProcessorCount,
          .memory_bytes = static_cast<std::int64_t>(properties.totalGlobalMem)};
}

Context::Context(int device) : gpu_(describe_gpu(device)) {
  const Selection selection(device);
  selection.require();
  auto handles = std::make_unique<Handles>();
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  handles->stream.reset(stream);
  // A wait for the stream itself would spin, and take a core from decoding and writing.
  handles->done = new_event(cudaEventBlockingSync | cudaEventDisableTiming);
  handles->device = std::make_unique<DeviceStore>(
      device, properties_of(device).memoryPoolsSupported != 0, stream);

  cublasHandle_t blas = nullptr;
  check(cublasCreate(&blas), "starting");
  handles->blas.reset(blas);
  check(cublasSetStream(blas, stream), "choosing a stream");
  handles_ = std::move(handles);
}

// Errors are ignored here: after a fatal one every call fails, and it was reported already.
Context::~Context() {
  const Selection selection(gpu_.index);
  if (selection.failed()) {
    pages_.clear();
    [[maybe_unused]] const Handles* abandoned = handles_.release();
    return;
  }
  queue_.clear();
  pages_.clear();
  handles_->device->release_spares();
  cudaStreamSynchronize(stream());
  handles_.reset();
}

void* Context::allocate_fresh(Index bytes) {
  try {
    return handles_->device->allocate(bytes);
  } catch (const OutOfMemory&) {
    if (handles_->device->spare_bytes() == 0) throw;
  }
  submit();
  return handles_->device->allocate(bytes);
}

std::shared_ptr<void> Context::allocate(Index bytes) {
  void* memory = handles_->device->take_spare(bytes);
  if (memory != nullptr) {
    forget_contents(*this, memory, bytes);
  } else {
    memory = allocate_fresh(bytes);
  }
  return {memory,
          [context = shared_from_this(), bytes](void* own) { context->release(own, bytes); }};
}

void Context::release(void* memory, Index bytes) {
  const Selection selection(gpu_.index);
  if (selection.failed()) return;
  queue_.empty() ? handles_->device->release(memory) : handles_->device->keep_spare(memory, bytes);
}

std::shared_ptr<const void> Context::table(const void* values, Index bytes) {
  constexpr Index kAlignment = 16;
  const Index room = round_up(bytes, kAlignment);
  if (pages_.empty() ||
      pages_.back().sent + std::ssize(pages_.back().unsent) + room > pages_.back().bytes) {
    const Index most = std::min<Index>(32 << 20, gpu_.memory_bytes / 64);
    if (!pages_.empty()) page_bytes_ *= 2;
    page_bytes_ = std::min(page_bytes_, most);
    const Index size = std::max(page_bytes_, room);
    // No spare will do, since the page is filled ahead of the work that is queued.
    std::shared_ptr<void> memory(allocate_fresh(size),
                                 [this, size](void* own) { release(own, size); });
    pages_.push_back({std::move(memory), size});
  }
  Page& page = pages_.back();
  const Index start = std::ssize(page.unsent);
  page.unsent.resize(start + room);
  std::memcpy(page.unsent.data() + start, values, bytes);
  return {page.memory, static_cast<std::byte*>(page.memory.get()) + page.sent + start};
}

void Context::reserve_staging(Index bytes) {
  try {
    handles_->pinned.reserve(std::min(bytes, kMostStagedBytes));
  } catch (const OutOfMemory&) {
    return;  // each transfer then asks for what it needs, and a batch that gets none is halved
  }
}

void Context::send_tables() {
  for (Page& page : pages_) {
    if (page.unsent.empty()) continue;
    const Index bytes = std::ssize(page.unsent);
    void* staged = std::memcpy(stage(bytes), page.unsent.data(), bytes);
    check(cudaMemcpyAsync(static_cast<std::byte*>(page.memory.get()) + page.sent, staged, bytes,
                          cudaMemcpyHostToDevice, stream()),
          "copying");
    page.sent += bytes;
    page.unsent.clear();
  }
  if (!pages_.empty()) pages_.erase(pages_.begin(), pages_.end() - 1);
}

void Context::enqueue(const Site& site, const std::function<void()>& call) {
  queue_.push_back({[call](Chain*) { call(); }, false, site});
  ++queued_calls_;
}

void Context::enqueue_kernel(const Site& site, std::function<void(Chain*)> launch) {
  queue_.push_back({std::move(launch), true, site});
  ++queued_calls_;
}

void Context::issue(const Call& call, Chain* chain) const {
  if (timer == nullptr || call.site.function == nullptr) return call.issue(chain);
  timer->time(call.site, stream(), [&] { call.issue(chain); });
}

void Context::copy(void* destination, const void* source, Index bytes, cudaMemcpyKind kind) {
  enqueue({"copies"}, [=, this] {
    check(cudaMemcpyAsync(destination, source, bytes, kind, stream()), "copying");
  });
}

void Context::fill_bytes(void* memory, int byte, Index bytes) {
  enqueue({"memsets"},
          [=, this] { check(cudaMemsetAsync(memory, byte, bytes, stream()), "filling memory"); });
}

void Context::repeat(const Step& step, Index times, bool has_short_kernels) {
  // Preparing a graph costs about as much as launching its kernels twice.
  constexpr Index kStepsInGraph = 5;
  constexpr Index kLeastLaunches = 4;
  const Index first = std::ssize(queue_);
  step();
  const std::vector<Call> calls(queue_.begin() + first, queue_.end());
  queue_.resize(first);
  const bool as_graph = has_short_kernels && timer == nullptr &&
                        times >= kLeastLaunches * kStepsInGraph && !calls.empty() &&
                        std::ranges::all_of(calls, &Call::is_kernel);
  enqueue({}, [=, this] {
    const auto issue_steps = [&](Index count, Chain* chain) {
      for (Index i = 0; i < count * std::ssize(calls); ++i) issue(calls[i % calls.size()], chain);
    };
    if (!as_graph) return issue_steps(times, nullptr);
    Chain chain;
    issue_steps(kStepsInGraph, &chain);
    chain.launch(stream(), times / kStepsInGraph);
    issue_steps(times % kStepsInGraph, nullptr);
  });
  queued_calls_ += (times - 1) * std::ssize(calls);
}

// A profiler gives a range the kernels that were launched within it.
void Context::mark(const char* name) {
  const auto call = [this, name] {
    // A failure drops the rest of the queue, and the caller's own ranges must outlast that.
    if (name == nullptr && open_ranges_ == 0) return;
    open_ranges_ += name != nullptr ? 1 : -1;
    name != nullptr ? nvtxRangePushA(name) : nvtxRangePop();
  };
  queue_.empty() ? call() : enqueue({}, call);
}

void Context::submit() {
  send_tables();
  queued_calls_ = 0;
  for (const Call& call : std::exchange(queue_, {})) issue(call, nullptr);
  handles_->device->release_spares();
}

void Context::submit_if_due() {
  constexpr Index kMostCalls = 4096;
  if (handles_->pinned.taken_bytes() > kMostStagedBytes) return synchronize();
  if (queued_calls_ > kMostCalls || handles_->device->spare_bytes() > gpu_.memory_bytes / 16)
    submit();
}

void Context::synchronize() {
  submit();
  pages_.clear();
  check(cudaEventRecord(handles_->done.get(), stream()), "running kernels");
  check(cudaEventSynchronize(handles_->done.get()), "running kernels");
  handles_->pinned.reuse_all();
}

// A wait is for the record that came last before it, so one event serves every purpose.
void Context::order(cudaStream_t first, cudaStream_t second) {
  submit();
  check(cudaEventRecord(handles_->done.get(), first), "marking a place in a stream");
  check(cudaStreamWaitEvent(second, handles_->done.get(), 0), "ordering two streams");
}

void Context::follow(cudaStream_t other) {
  // Pinned memory is reused only after a wait, and a caller may make calls that have none.
  constexpr Index kMostWithoutWait = 16 << 20;
  if (handles_->pinned.taken_bytes() > kMostWithoutWait) synchronize();
  order(other, stream());
}

void Context::precede(cudaStream_t other) {
  order(stream(), other);
}

}  // namespace unweave::cuda
