#pragma once

#include <cuda.h>
#include <cuda_runtime_api.h>

namespace unweave::cuda {

/// Null if the driver does not have it. Linking the driver would keep the module from loading
/// where there is none.
template <class Function>
Function* driver_function(const char* name) {
  void* function = nullptr;
#if CUDART_VERSION >= 12050
  constexpr unsigned kOldestDriver = 12000;
  cudaGetDriverEntryPointByVersion(name, &function, kOldestDriver, cudaEnableDefault);
#else
  cudaGetDriverEntryPoint(name, &function, cudaEnableDefault);
#endif
  return reinterpret_cast<Function*>(function);
}

}  // namespace unweave::cuda
