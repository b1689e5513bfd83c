// The two things that only nvcc can compile. The tests put a header of their own in this one's
// place, and so run every other line of the back end on the CPU.
#pragma once

#include <cuda_runtime.h>

namespace unweave::cuda {

template <class... Parameters, class... Arguments>
cudaError_t launch_kernel(void (*kernel)(Parameters...), dim3 grid, dim3 block, cudaStream_t stream,
                          const Arguments&... arguments) {
  cudaLaunchConfig_t config{};
  config.gridDim = grid;
  config.blockDim = block;
  config.stream = stream;
  return cudaLaunchKernelEx(&config, kernel, arguments...);
}

/// The block's one object of this type in shared memory. It is not initialised.
template <class T>
__device__ T& block_shared() {
  __shared__ T shared;
  return shared;
}

}  // namespace unweave::cuda
