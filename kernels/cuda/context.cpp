#include "kernels/cuda/context.hpp"

#include <cstdint>
#include <limits>
#include <string>

namespace unweave::cuda {

Gpu describe_gpu(int index) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, index), "reading the GPU's properties");
  return {.index = index,
          .name = properties.name,
          .compute_major = properties.major,
          .compute_minor = properties.minor,
          .multiprocessors = properties.multiProcessorCount,
          .memory_bytes = static_cast<std::int64_t>(properties.totalGlobalMem)};
}

Context::Context(int device) : gpu_(describe_gpu(device)) {
  activate();

  cudaMemPoolProps properties{};
  properties.allocType = cudaMemAllocationTypePinned;
  properties.location.type = cudaMemLocationTypeDevice;
  properties.location.id = device;
  cudaMemPool_t pool = nullptr;
  check(cudaMemPoolCreate(&pool, &properties), "creating a memory pool");
  pool_.reset(pool);
  // By default a pool hands its memory back at every synchronisation.
  std::uint64_t keep_all = std::numeric_limits<std::uint64_t>::max();
  check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &keep_all),
        "configuring the memory pool");

  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "creating a stream");
  stream_.reset(stream);

  cublasHandle_t blas = nullptr;
  check(cublasCreate(&blas), "starting");
  blas_.reset(blas);
  check(cublasSetStream(blas, stream), "choosing a stream");
}

// Errors are ignored here: after a fatal one every call fails, and it was reported already.
Context::~Context() {
  cudaSetDevice(gpu_.index);
  cudaStreamSynchronize(stream());
}

void Context::activate() const {
  check(cudaSetDevice(gpu_.index), "selecting the GPU");
}

std::shared_ptr<void> Context::allocate(Index bytes) {
  void* memory = nullptr;
  const cudaError_t status = cudaMallocFromPoolAsync(&memory, bytes, pool_.get(), stream());
  if (status != cudaSuccess) {
    check(status, ("allocating " + std::to_string(ceil_div(bytes, 1 << 20)) + " MiB").c_str());
  }
  return {memory, [context = shared_from_this()](void* allocated) {
            cudaSetDevice(context->gpu_.index);
            cudaFreeAsync(allocated, context->stream());
          }};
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
      staging_.reset();
      staging_bytes_ = 0;
      void* memory = nullptr;
      check(cudaMallocHost(&memory, wanted), "allocating pinned memory");
      staging_.reset(memory);
      staging_bytes_ = wanted;
    }
  }
  void* place = static_cast<std::byte*>(staging_.get()) + staged_bytes_;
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
