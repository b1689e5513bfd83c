#pragma once

#include "host/corpus/inputs.hpp"
#include "host/corpus/naming.hpp"

namespace unweave {

/// Throws UsageError if two tracks of any shards would share a file, or a file would replace an
/// input. It takes eight bytes for each file.
void check_collisions(const Inputs& inputs, const Naming& naming,
                      const std::filesystem::path& output, const Checkpoint& checkpoint);

}  // namespace unweave
