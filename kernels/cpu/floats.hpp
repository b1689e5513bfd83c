#pragma once

#include <memory>

#include "kernels/batch.hpp"

namespace unweave::cpu {

/// Floats aligned to a cache line, not initialised. Copies share them.
using Floats = std::shared_ptr<float>;

/// Throws OutOfMemory.
Floats allocate_floats(Index count);
Floats allocate_zeros(Index count);

}  // namespace unweave::cpu
