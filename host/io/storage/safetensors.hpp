// The safetensors format, for arrays of 32-bit floats: the header's length in 8 bytes, the header
// in JSON, and the values.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "unweave/engine.hpp"

namespace unweave {

struct Safetensors {
  std::vector<Array> arrays;
  std::map<std::string, std::string> metadata;
};

/// Throws InputError, naming the file and the cause.
Safetensors read_safetensors(const std::filesystem::path& path);
/// Throws std::system_error, since `path` is a draft whose name means nothing to a user.
void write_safetensors(const std::filesystem::path& path, const Safetensors& contents);

}  // namespace unweave
