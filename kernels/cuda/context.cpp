#include "kernels/cuda/context.hpp"

#include <cstdint>
#include <limits>
#include <string>
#include <utility>

namespace unweave::cuda {

namespace {

cudaDeviceProp properties_of(int device) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, device), "reading the GPU's properties");
  return properties;
}

Owned<cudaMemPool_t, cudaMemPoolDestroy> create_pool(int device) {
  cudaMemPoolProps properties{};
  properties.allocType = cudaMemAllocationTypePinned;
  properties.location.type = cudaMemLocationTypeDevice;
  properties.location.id = device;
  cudaMemPool_t pool = nullptr;
  check(cudaMemPoolCreate(&pool, &properties), "creating a memory pool");
  Owned<cudaMemPool_t, cudaMemPoolDestroy> owned(pool);
  // By default a pool hands its memory back at every synchronisation.
  std::uint64_t keep_all = std::numeric_limits<std::uint64_t>::max();
  check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &keep_all),
        "configuring the memory pool");
  return owned;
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
  if (properties_of(device).memoryPoolsSupported != 0) handles->pool = create_pool(device);

  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  handles->stream.reset(stream);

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
    [[maybe_unused]] const Handles* abandoned = handles_.release();
    return;
  }
  cudaStreamSynchronize(stream());
  handles_.reset();
}

std::shared_ptr<void> Context::allocate(Index bytes) {
  void* memory = nullptr;
  const cudaError_t status =
      handles_->pool ? cudaMallocFromPoolAsync(&memory, bytes, handles_->pool.get(), stream())
                     : cudaMalloc(&memory, bytes);
  if (status != cudaSuccess) {
    check(status, ("allocating " + std::to_string(ceil_div(bytes, 1 << 20)) + " MiB").c_str());
  }
  return {memory, [context = shared_from_this()](void* allocated) {
            const Selection selection(context->gpu_.index);
            if (!selection.failed()) context->release(allocated);
          }};
}

void Context::release(void* memory) const {
  if (handles_->pool) {
    cudaFreeAsync(memory, stream());
  } else {
    cudaStreamSynchronize(stream());  // queued kernels may still use it
    cudaFree(memory);
  }
}

void* Context::stage(Index bytes) {
  constexpr Index kAlignment = 256;
  constexpr Index kRoomForTables = 4 << 20;
  bytes = round_up(bytes, kAlignment);
  if (staged_bytes_ + bytes > staging_bytes_) {
    synchronize();
    // With room for the tables that follow it, the next transfer of this size needs no wait.
    if (bytes + kRoomForTables / 2 > staging_bytes_) {
      const Index wanted = bytes + bytes / 4 + kRoomForTables;
      handles_->staging.reset();
      staging_bytes_ = 0;
      void* memory = nullptr;
      check(cudaMallocHost(&memory, wanted), "allocating pinned memory");
      handles_->staging.reset(memory);
      staging_bytes_ = wanted;
    }
  }
  void* place = static_cast<std::byte*>(handles_->staging.get()) + staged_bytes_;
  staged_bytes_ += bytes;
  return place;
}

void Context::copy(void* destination, const void* source, Index bytes, cudaMemcpyKind kind) const {
  check(cudaMemcpyAsync(destination, source, bytes, kind, stream()), "copying");
}

void Context::synchronize() {
  check(cudaStreamSynchronize(stream()), "running kernels");
  staged_bytes_ = 0;
}

}  // namespace unweave::cuda
