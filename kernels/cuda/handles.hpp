#pragma once

#include <memory>
#include <type_traits>

#include "kernels/cuda/status.hpp"

namespace unweave::cuda {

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

inline Owned<cudaEvent_t, cudaEventDestroy> new_event(unsigned flags) {
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, flags), "creating an event");
  return Owned<cudaEvent_t, cudaEventDestroy>(event);
}

inline double seconds_between(cudaEvent_t start, cudaEvent_t end) {
  float milliseconds = 0;
  check(cudaEventElapsedTime(&milliseconds, start, end), "reading the time");
  return milliseconds / 1000.0;
}

}  // namespace unweave::cuda
