// Takes the place of kernels/cuda/thrust_platform.cuh.
#pragma once

#include <thrust/system/cpp/execution_policy.h>

#include "tests/cuda_emulation/device.hpp"

namespace unweave::cuda {

template <class Body>
void with_thrust(cudaStream_t stream, const Body& body) {
  emulation::enqueue_library_call(stream, [body] { body(thrust::cpp::par); });
}

}  // namespace unweave::cuda
