#pragma once

#include <cstddef>
#include <memory>
#include <type_traits>

#include "kernels/batch.hpp"
#include "kernels/cuda/selection.hpp"
#include "kernels/cuda/status.hpp"
#include "unweave/devices.hpp"

namespace unweave::cuda {

Gpu describe_gpu(int index);

template <auto kRelease>
struct Release {
  template <class Handle>
  void operator()(Handle handle) const {
    kRelease(handle);
  }
};

/// A CUDA handle, and the call that releases it.
template <class Handle, auto kRelease>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Release<kRelease>>;

/// One GPU's stream, memory pool, pinned staging area and cuBLAS handle. All work goes to the one
/// stream, so memory may be released while kernels that use it are still queued. Its callers
/// hold a Selection of the GPU.
class Context : public std::enable_shared_from_this<Context> {
 public:
  explicit Context(int device);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  const Gpu& gpu() const { return gpu_; }
  cudaStream_t stream() const { return handles_->stream.get(); }
  cublasHandle_t blas() const { return handles_->blas.get(); }

  /// Device memory with undefined contents, which keeps the context alive.
  std::shared_ptr<void> allocate(Index bytes);
  /// Pinned memory for one transfer. A later call reuses it only after the stream has drained.
  void* stage(Index bytes);
  void copy(void* destination, const void* source, Index bytes, cudaMemcpyKind kind) const;
  void synchronize();

  bool may_fuse = true;  ///< see Backend::allow_fusing

 private:
  void release(void* memory) const;

  struct Handles {
    Owned<cudaMemPool_t, cudaMemPoolDestroy> pool;  ///< some virtual GPUs have none
    Owned<cudaStream_t, cudaStreamDestroy> stream;
    Owned<cublasHandle_t, cublasDestroy> blas;
    Owned<void*, cudaFreeHost> staging;
  };

  Gpu gpu_;
  std::unique_ptr<Handles> handles_;
  Index staging_bytes_ = 0;
  Index staged_bytes_ = 0;
};

}  // namespace unweave::cuda
