#pragma once

#include <cstdint>
#include <filesystem>

namespace unweave {

/// The bytes that this process may use: the machine's, or the least that its control groups allow.
/// /proc and /sys are looked for below `root`.
std::int64_t usable_memory(const std::filesystem::path& root = "/");

}  // namespace unweave
