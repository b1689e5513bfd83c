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

/// Both throw InputError, naming the file and the cause.
Safetensors read_safetensors(const std::filesystem::path& path);
void write_safetensors(const std::filesystem::path& path, const Safetensors& contents);

}  // namespace unweave
