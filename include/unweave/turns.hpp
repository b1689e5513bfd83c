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

  bool operator==(const Turn&) const = default;
};

/// What Engine::diarize finds. docs/diarization.md says how.
struct Diarization {
  /// By their starts. The speakers are speaker_1, speaker_2 and so on, in the order of first
  /// speech.
  std::vector<Turn> turns;
  std::vector<std::string> warnings = {};
};

/// The lines of an RTTM file. White space in a name becomes %20 and the like.
std::string rttm_text(const std::string& recording, const std::vector<Turn>& turns);

/// The turns of each recording in an RTTM file, or in those of a folder, by its id. Throws
/// InputError, which names the file and a bad line.
std::map<std::string, std::vector<Turn>> read_rttm(const std::filesystem::path& path);

}  // namespace unweave
