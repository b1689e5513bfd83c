// NIST's Rich Transcription Time Marked files, as far as they say who speaks when.
#pragma once

#include <map>

#include "host/system/descriptor.hpp"
#include "unweave/turns.hpp"

namespace unweave {

struct RttmFiles {
  struct Recording {
    std::vector<Turn> turns;
    std::filesystem::path file;  ///< the first that names it
    std::string problem;         ///< its first bad line, with the file and the number
  };

  std::map<std::string, Recording> recordings;  ///< by their ids
  std::vector<std::string> notices;
};

/// From a file, or from those below a folder. Throws UsageError for a fault of no one recording.
RttmFiles read_rttm_files(const std::filesystem::path& path,
                          const CancellationPoint& cancellation_point = {});

/// A name as one word of such a file.
std::string rttm_word(const std::string& name);

}  // namespace unweave
