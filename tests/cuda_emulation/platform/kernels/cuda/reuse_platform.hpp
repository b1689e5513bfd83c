// Takes the place of kernels/cuda/reuse_platform.hpp.
#pragma once

#include "kernels/cuda/context.hpp"
#include "tests/cuda_emulation/device.hpp"

namespace unweave::cuda {

inline void forget_contents(Context& context, void* memory, Index bytes) {
  context.enqueue({}, [=, stream = context.stream()] {
    emulation::enqueue(stream, [=] { emulation::poison(memory, bytes); });
  });
}

}  // namespace unweave::cuda
