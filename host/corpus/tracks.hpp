#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace unweave {

struct Track {
  std::filesystem::path input;
  std::string name;          ///< what {track} stands for
  std::string problem = {};  ///< why it cannot be read, if that is known already
};

/// Files as given, and the audio files below folders, sorted. Nothing is taken from `output`, so
/// that a second run does not separate the stems of the first.
std::vector<Track> find_tracks(const std::vector<std::filesystem::path>& inputs,
                               const std::filesystem::path& output);

}  // namespace unweave
