#include "kernels/cuda/stores.hpp"

#include <algorithm>
#include <cstdint>
#include <limits>
#include <mutex>
#include <string>
#include <utility>

namespace unweave::cuda {

namespace {

/// The streams of a GPU share one, so that none lacks memory which another has lying idle.
std::shared_ptr<CUmemPoolHandle_st> pool_of(int device) {
  static std::mutex mutex;
  static std::map<int, std::weak_ptr<CUmemPoolHandle_st>> pools;
  const std::lock_guard lock(mutex);
  if (auto shared = pools[device].lock()) return shared;
  cudaMemPoolProps properties{};
  properties.allocType = cudaMemAllocationTypePinned;
  properties.location.type = cudaMemLocationTypeDevice;
  properties.location.id = device;
  cudaMemPool_t pool = nullptr;
  check(cudaMemPoolCreate(&pool, &properties), "creating a memory pool");
  std::shared_ptr<CUmemPoolHandle_st> shared(pool, cudaMemPoolDestroy);
  // By default a pool hands its memory back at every synchronisation.
  std::uint64_t keep_all = std::numeric_limits<std::uint64_t>::max();
  check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &keep_all),
        "configuring the memory pool");
  pools[device] = shared;
  return shared;
}

}  // namespace

DeviceStore::DeviceStore(int device, bool has_pools, cudaStream_t stream)
    : stream_(stream), pool_(has_pools ? pool_of(device) : nullptr) {}

void* DeviceStore::allocate(Index bytes) const {
  void* memory = nullptr;
  const cudaError_t status = pool_ ? cudaMallocFromPoolAsync(&memory, bytes, pool_.get(), stream_)
                                   : cudaMalloc(&memory, bytes);
  if (status != cudaSuccess)
    check(status, ("allocating " + std::to_string(ceil_div(bytes, 1 << 20)) + " MiB").c_str());
  return memory;
}

void DeviceStore::release(void* memory) const {
  if (pool_) {
    cudaFreeAsync(memory, stream_);
  } else {
    cudaStreamSynchronize(stream_);  // queued kernels may still use it
    cudaFree(memory);
  }
}

void DeviceStore::keep_spare(void* memory, Index bytes) {
  spares_.emplace(bytes, memory);
  spare_bytes_ += bytes;
}

void* DeviceStore::take_spare(Index bytes) {
  const auto spare = spares_.extract(bytes);
  if (spare.empty()) return nullptr;
  spare_bytes_ -= bytes;
  return spare.mapped();
}

void DeviceStore::release_spares() {
  for (const auto& [bytes, memory] : std::exchange(spares_, {})) release(memory);
  spare_bytes_ = 0;
}

PinnedStore::Block& PinnedStore::block_with_room(Index bytes) {
  constexpr Index kLeastBlock = 4 << 20;
  const auto block = std::ranges::find_if(
      blocks_, [&](const Block& own) { return own.taken + bytes <= own.bytes; });
  if (block != blocks_.end()) return *block;
  std::erase_if(blocks_, [](const Block& own) { return own.taken == 0; });
  // With room to spare, the next batch fits too.
  const Index wanted = bytes + bytes / 4 + kLeastBlock;
  void* memory = nullptr;
  check(cudaMallocHost(&memory, wanted), "allocating pinned memory");
  return blocks_.emplace_back(Block{Owned<void*, cudaFreeHost>(memory), wanted});
}

void* PinnedStore::take(Index bytes) {
  constexpr Index kAlignment = 256;
  bytes = round_up(bytes, kAlignment);
  Block& block = block_with_room(bytes);
  return static_cast<std::byte*>(block.memory.get()) +
         std::exchange(block.taken, block.taken + bytes);
}

void PinnedStore::reuse_all() {
  for (Block& block : blocks_) block.taken = 0;
}

Index PinnedStore::taken_bytes() const {
  Index bytes = 0;
  for (const Block& block : blocks_) bytes += block.taken;
  return bytes;
}

}  // namespace unweave::cuda
