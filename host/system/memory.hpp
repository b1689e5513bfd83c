#pragma once

#include <cstdint>
#include <filesystem>
#include <string>

namespace unweave {

constexpr std::int64_t kMiB = 1 << 20;

/// The bytes that this process may use: the machine's, or the least that its control groups and its
/// own limits allow. /proc and /sys are looked for below `root`.
std::int64_t usable_memory(const std::filesystem::path& root = "/");

/// The cause of a failure to get the memory for a job that takes `bytes`.
std::string out_of_memory(double bytes);

/// Returns freed memory to the system if the process holds more than `bytes`. The allocator keeps
/// the holes between arrays of changing sizes, and those can come to a third of the total.
void trim_memory_above(std::int64_t bytes);

}  // namespace unweave
