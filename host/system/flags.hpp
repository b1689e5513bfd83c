// The values of flags.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace unweave {

// These throw UsageError, naming the flag.
std::int64_t parse_whole(const std::string& flag, const std::string& text, std::int64_t lowest,
                         std::int64_t highest);
double parse_number(const std::string& flag, const std::string& text);
/// A list that picks some things, and would pass for all of them if it were empty.
std::vector<std::string> parse_selection(const std::string& flag, const std::string& text);

/// At the commas.
std::vector<std::string> split_list(const std::string& text);

}  // namespace unweave
