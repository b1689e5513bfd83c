#include "kernels/cuda/status.hpp"

#include <map>
#include <optional>
#include <string>

#include "kernels/cuda/driver.hpp"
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

/// By number, since CUDA 12's header lacks the last three.
std::string cause_of(cufftResult status) {
  static const std::map<int, std::string> kCauses = {
      {0x1, "the plan is not valid"},
      {0x2, "out of memory"},
      {0x4, "a pointer or an argument is not valid"},
      {0x6, "the transform did not run"},
      {0x7, "the library did not start"},
      {0x8, "the size is not valid"},
      {0xB, "the plan belongs to another GPU"},
      {0xD, "the plan has no work area"},
      {0x10, "the transform is not supported"},
      {0x11, "a library that it loads is missing; install the NVRTC and nvJitLink of its CUDA"},
      {0x12, "NVRTC could not compile a kernel; install the NVRTC of its CUDA"},
      {0x13, "nvJitLink could not link a kernel; install the nvJitLink of its CUDA"}};
  const auto known = kCauses.find(status);
  return known != kCauses.end() ? known->second : "cufftResult " + std::to_string(status);
}

/// Of the selected GPU. Nothing after a sticky error.
std::optional<std::size_t> free_bytes() {
  const auto ask = driver_function<decltype(cuMemGetInfo)>("cuMemGetInfo");
  std::size_t free = 0;
  std::size_t total = 0;
  if (ask == nullptr || ask(&free, &total) != CUDA_SUCCESS) return std::nullopt;
  return free;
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
  if (status != CUFFT_INTERNAL_ERROR)
    fail("cuFFT", action, cause_of(status), status == CUFFT_ALLOC_FAILED);
  // That stands for any CUDA call that failed within cuFFT. It has a runtime of its own, so our
  // last error does not say which. Its tables take far less than this.
  constexpr std::size_t kPlenty = 512 << 20;
  const std::optional<std::size_t> free = free_bytes();
  if (!free) fail("cuFFT", action, "an internal error, and the GPU no longer answers", false);
  const bool out_of_memory = *free < kPlenty;
  fail("cuFFT", action,
       std::string(out_of_memory ? "out of memory" : "an internal error") + ", with " +
           std::to_string(*free >> 20U) + " MiB free",
       out_of_memory);
}

}  // namespace unweave::cuda
