#include "kernels/cuda/selection.hpp"

#include "kernels/cuda/driver.hpp"
#include "kernels/cuda/status.hpp"

namespace unweave::cuda {
namespace {

/// cudaGetDevice cannot tell GPU 0 from none, and going back by cudaSetDevice(0) would start a
/// context on a GPU that the process may not be meant to use.
struct Driver {
  decltype(cuCtxGetCurrent)* get = driver_function<decltype(cuCtxGetCurrent)>("cuCtxGetCurrent");
  decltype(cuCtxSetCurrent)* set = driver_function<decltype(cuCtxSetCurrent)>("cuCtxSetCurrent");
};

const Driver& driver() {
  static const Driver kDriver;
  return kDriver;
}

std::optional<CUcontext> current_context() {
  CUcontext context = nullptr;
  if (driver().get == nullptr || driver().set == nullptr || driver().get(&context) != CUDA_SUCCESS)
    return std::nullopt;
  return context;
}

}  // namespace

Selection::Selection(int device) : previous_(current_context()), status_(cudaSetDevice(device)) {}

Selection::~Selection() {
  if (previous_ && !failed()) driver().set(*previous_);
}

void Selection::require() const {
  check(status_, "selecting the GPU");
}

}  // namespace unweave::cuda
