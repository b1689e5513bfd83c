#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace unweave {

struct Track {
  std::filesystem::path input;
  std::string name;          ///< what {track} stands for
  std::string problem = {};  ///< why it cannot be read, if that is known already
};

struct AudioFolder {
  std::filesystem::path path;
  std::string below = {};               ///< its path from the folder that was searched
  std::vector<std::string> files = {};  ///< their names
  std::string problem = {};
};

/// Told of a file or a folder that might have held audio, and why it is left out.
using PassOver = std::function<void(const std::string& what, const std::string& reason)>;

/// By its extension.
bool needs_ffmpeg(const std::filesystem::path& path);
/// By its extension, which may also be that of a video.
bool is_audio_name(const std::filesystem::path& path);

/// Files as given, and the audio files below folders, sorted. Nothing is taken from `output`, so
/// that a second run does not separate the stems of the first.
std::vector<Track> find_tracks(const std::vector<std::filesystem::path>& inputs,
                               const std::filesystem::path& output);

/// The same for one input, without keeping them.
void for_each_track(const std::filesystem::path& input, const std::filesystem::path& output,
                    const std::function<void(Track)>& take, const PassOver& pass_over = {});

/// The same files, folder by folder.
void for_each_audio_folder(const std::filesystem::path& input, const std::filesystem::path& output,
                           const std::function<void(AudioFolder)>& take, const PassOver& pass_over);

}  // namespace unweave
