// Thrust's counterpart of platform.cuh, kept apart because Thrust is slow to compile.
#pragma once

#include <thrust/system/cuda/execution_policy.h>

namespace unweave::cuda {

/// Calls body(policy), with a policy that queues its work on the stream and does not wait for it.
template <class Body>
void with_thrust(cudaStream_t stream, const Body& body) {
  body(thrust::cuda::par_nosync.on(stream));
}

}  // namespace unweave::cuda
