#include "kernels/cuda/status.hpp"

#include <string>

#include "unweave/error.hpp"

namespace unweave::cuda {
namespace {

[[noreturn]] void fail(const std::string& library, const char* action, const std::string& cause,
                       bool out_of_memory) {
  // Left in place, the error would be reported again by Thrust's next launch.
  cudaGetLastError();
  const std::string message = library + " failed while " + action + ": " + cause;
  if (out_of_memory) throw OutOfMemory(message);
  throw BackendError(message);
}

}  // namespace

void check(cudaError_t status, const char* action) {
  if (status == cudaSuccess) return;
  fail("CUDA", action, cudaGetErrorString(status), status == cudaErrorMemoryAllocation);
}

void check(cublasStatus_t status, const char* action) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  fail("cuBLAS", action, cublasGetStatusString(status), status == CUBLAS_STATUS_ALLOC_FAILED);
}

void check(cufftResult status, const char* action) {
  if (status == CUFFT_SUCCESS) return;
  // Any CUDA call that fails within cuFFT is an internal error, and mostly it is an allocation.
  const cudaError_t cause = cudaGetLastError();
  const bool out_of_memory = status == CUFFT_ALLOC_FAILED ||
                             (status == CUFFT_INTERNAL_ERROR &&
                              (cause == cudaSuccess || cause == cudaErrorMemoryAllocation));
  fail("cuFFT", action,
       "cufftResult " + std::to_string(status) + (out_of_memory ? ", as when out of memory" : ""),
       out_of_memory);
}

}  // namespace unweave::cuda
