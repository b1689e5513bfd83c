// Work that may spoil the process that does it.
#pragma once

#include <functional>
#include <memory>

namespace unweave::cli {

/// Zeroed memory that later children share with this process.
std::shared_ptr<void> shared_memory(std::size_t bytes);

/// Runs `body` in a fork, which ends as the command would, also on an exception. Returns its exit
/// status, or minus the signal that ended it. This process must not have started CUDA or a thread.
int run_in_child(const std::function<int()>& body);

}  // namespace unweave::cli
