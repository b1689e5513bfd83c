#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "kernels/cuda/graph.hpp"
#include "kernels/cuda/kernel_timer.hpp"
#include "kernels/cuda/selection.hpp"
#include "kernels/cuda/stores.hpp"
#include "unweave/devices.hpp"

namespace unweave::cuda {

Gpu describe_gpu(int index);

/// Queues work whose tables and memory are already there, so it costs only its launches.
using Step = std::function<void()>;

/// One stream of a GPU, with its memory and its cuBLAS handle. Its callers hold a Selection of the
/// GPU.
///
/// Work is held back on the host until its result is wanted, or until there is much of it. The
/// tables of all that work then go up in one copy, and the calls follow in order. So memory may be
/// released while work that uses it is still queued.
class Context : public std::enable_shared_from_this<Context> {
 public:
  explicit Context(int device);
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context();

  const Gpu& gpu() const { return gpu_; }
  /// Only queued calls use these two.
  cudaStream_t stream() const { return handles_->stream.get(); }
  cublasHandle_t blas() const { return handles_->blas.get(); }

  /// Device memory with undefined contents, which keeps the context alive.
  std::shared_ptr<void> allocate(Index bytes);
  /// A copy in device memory, for the work that is queued from now on. It must end before the
  /// context does.
  std::shared_ptr<const void> table(const void* values, Index bytes);
  /// Pinned memory for one transfer. It is reused after the next `synchronize`.
  void* stage(Index bytes) { return handles_->pinned.take(bytes); }
  /// Makes room for so many bytes of those, if the host can pin them.
  void reserve_staging(Index bytes);

  /// A call on the stream. It holds no Batch, and does not queue.
  void enqueue(const Site& site, const std::function<void()>& call);
  /// The same for a kernel, which goes to the chain if it is given one.
  void enqueue_kernel(const Site& site, std::function<void(Chain*)> launch);
  void copy(void* destination, const void* source, Index bytes, cudaMemcpyKind kind);
  void fill_bytes(void* memory, int byte, Index bytes);
  /// Queues the step so many times. Short kernels go as a graph, which takes far less of the host.
  void repeat(const Step& step, Index times, bool has_short_kernels);
  /// Begins an NVTX range around the calls that follow, or with null ends one.
  void mark(const char* name);

  /// Hands the queue to the stream.
  void submit();
  /// The same if the queue is long or holds back much memory. It is called between operations.
  void submit_if_due();
  void synchronize();
  /// Later work waits for all that another stream of the GPU holds now.
  void follow(cudaStream_t other);
  /// That stream's later work waits for all the work so far.
  void precede(cudaStream_t other);

  bool may_fuse = true;          ///< see Backend::allow_fusing
  bool is_reduced = false;       ///< see Backend::reduce_precision
  KernelTimer* timer = nullptr;  ///< if set, it times every call, and none goes into a graph

 private:
  struct Call {
    std::function<void(Chain*)> issue;
    bool is_kernel;
    Site site = {};  ///< none for a call that does no work of its own
  };

  /// Device memory that is filled with tables from its start.
  struct Page {
    std::shared_ptr<void> memory;
    Index bytes;
    Index sent = 0;
    std::vector<std::byte> unsent = {};
  };

  struct Handles {
    Owned<cudaStream_t, cudaStreamDestroy> stream;
    Owned<cudaEvent_t, cudaEventDestroy> done;
    Owned<cublasHandle_t, cublasDestroy> blas;
    std::unique_ptr<DeviceStore> device;
    PinnedStore pinned;
  };

  void* allocate_fresh(Index bytes);
  void release(void* memory, Index bytes);
  void issue(const Call& call, Chain* chain) const;
  void send_tables();
  void order(cudaStream_t first, cudaStream_t second);

  Gpu gpu_;
  std::unique_ptr<Handles> handles_;
  std::vector<Call> queue_;
  Index queued_calls_ = 0;  ///< with every repetition
  int open_ranges_ = 0;
  std::vector<Page> pages_;
  Index page_bytes_ = 64 << 10;  ///< it grows until a batch's tables fit one page
};

}  // namespace unweave::cuda
