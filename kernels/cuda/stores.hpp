// Where a context's memory comes from, on the GPU and on the host.
#pragma once

#include <map>
#include <vector>

#include "kernels/batch.hpp"
#include "kernels/cuda/handles.hpp"

namespace unweave::cuda {

/// Device memory for one stream.
class DeviceStore {
 public:
  /// Some virtual GPUs have no memory pools. There, the host waits at every release.
  DeviceStore(int device, bool has_pools, cudaStream_t stream);

  /// Memory that nothing uses from the stream's present end on.
  void* allocate(Index bytes) const;
  /// As of the stream's present end.
  void release(void* memory) const;

  /// Work that has not reached the stream yet may still use a spare block. Later work may have it.
  void keep_spare(void* memory, Index bytes);
  /// One of exactly this size, or null.
  void* take_spare(Index bytes);
  void release_spares();
  Index spare_bytes() const { return spare_bytes_; }

 private:
  cudaStream_t stream_;
  std::shared_ptr<CUmemPoolHandle_st> pool_;
  std::multimap<Index, void*> spares_;
  Index spare_bytes_ = 0;
};

/// Pinned memory, which is slow to get, and so serves one batch after another.
class PinnedStore {
 public:
  void* take(Index bytes);
  void reserve(Index bytes) { block_with_room(bytes); }
  /// For when no transfer is under way.
  void reuse_all();
  Index taken_bytes() const;

 private:
  struct Block {
    Owned<void*, cudaFreeHost> memory;
    Index bytes = 0;
    Index taken = 0;
  };

  Block& block_with_room(Index bytes);

  std::vector<Block> blocks_;
};

}  // namespace unweave::cuda
