#pragma once

#include <vector>

#include "kernels/backend.hpp"
#include "kernels/cuda/handles.hpp"

namespace unweave::cuda {

/// Names a kernel by the place that launches it, or a library's kernels by the library alone.
struct Site {
  const char* function = nullptr;
  const char* file = nullptr;
  int line = 0;

  /// As a default argument, the caller's.
  static Site here(const char* function = __builtin_FUNCTION(), const char* file = __builtin_FILE(),
                   int line = __builtin_LINE()) {
    return {function, file, line};
  }
};

/// Puts a pair of events around each call on a stream.
class KernelTimer {
 public:
  void time(const Site& site, cudaStream_t stream, const std::function<void()>& call);
  /// By site, the longest first. The stream must have run.
  std::vector<KernelTime> totals() const;

 private:
  struct Interval {
    Site site;
    Owned<cudaEvent_t, cudaEventDestroy> start = new_event(cudaEventDefault);
    Owned<cudaEvent_t, cudaEventDestroy> end = new_event(cudaEventDefault);
  };

  std::vector<Interval> intervals_;
};

}  // namespace unweave::cuda
