#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace unweave {

/// The spectra that one source is made of. It fits recordings of its own sample rate only.
struct Dictionary {
  std::string name;  ///< of the stem that it gives
  int sample_rate = 0;
  std::int64_t window = 0;  ///< of the STFT, in samples
  std::int64_t hop = 0;
  std::int64_t atoms = 0;
  std::vector<float> templates;  ///< atoms × bands
};

/// The name is that of the file, without its extension. Throws InputError, naming file and cause.
Dictionary read_dictionary(const std::filesystem::path& path);

/// The file appears whole or not at all. Throws InputError.
void write_dictionary(const std::filesystem::path& path, const Dictionary& dictionary);

}  // namespace unweave
