// Finds the score of each track.
#pragma once

#include <map>
#include <memory>

#include "unweave/score.hpp"

namespace unweave {

class ScoreFiles {
 public:
  /// One file for all tracks, or a folder. Throws UsageError if there is no MIDI file.
  explicit ScoreFiles(std::filesystem::path path);

  /// Throws InputError.
  std::filesystem::path file_of(const std::string& track) const;

 private:
  std::filesystem::path path_;
  using Files = std::multimap<std::string, std::filesystem::path>;
  Files by_path_;  ///< below the folder, without the extension
  Files by_name_;
};

/// With the names of its parts fit for files. Throws InputError.
std::shared_ptr<const MusicScore> read_score_for_stems(const std::filesystem::path& file);

}  // namespace unweave
