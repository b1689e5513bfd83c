// Who speaks when in a meeting. docs/meetings.md says what is done with it.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace unweave {

/// In seconds from the start of the recording.
struct Turn {
  std::string speaker;
  double start = 0;
  double end = 0;  ///< infinity for the end of the recording
};

/// The turns of each recording in an RTTM file, or in those of a folder, by its id. Throws
/// InputError, which names the file and a bad line.
std::map<std::string, std::vector<Turn>> read_rttm(const std::filesystem::path& path);

}  // namespace unweave
