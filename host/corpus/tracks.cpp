#include "host/corpus/tracks.hpp"

#include <algorithm>
#include <cctype>

#include "host/names.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

bool is_audio_name(const fs::path& path) {
  static const std::vector<std::string> kExtensions = {
      ".wav",  ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif",  ".aiff",
      ".aifc", ".au",   ".snd",  ".caf", ".w64", ".rf64", ".sph", ".nist", ".bwf"};
  std::string extension = path.extension().string();
  for (char& c : extension) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return contains(kExtensions, extension);
}

std::string without_extension(fs::path path) {
  return path.replace_extension().generic_string();
}

/// Links to folders are not followed, since they may form a loop.
void search(const fs::path& root, const fs::path& below, const fs::path& output,
            std::vector<Track>& tracks) {
  const fs::path folder = below.empty() ? root : root / below;
  std::error_code error;
  std::vector<fs::directory_entry> entries;
  for (fs::directory_iterator it(folder, error), end; !error && it != end; it.increment(error)) {
    entries.push_back(*it);
  }
  if (error) tracks.push_back({folder, below.generic_string(), error.message()});
  std::sort(entries.begin(), entries.end());
  for (const fs::directory_entry& entry : entries) {
    const fs::path name = entry.path().filename();
    if (name.string().starts_with('.')) continue;
    if (!entry.is_directory(error)) {
      if (is_audio_name(name)) tracks.push_back({entry.path(), without_extension(below / name)});
    } else if (!entry.is_symlink(error) && !fs::equivalent(entry.path(), output, error)) {
      search(root, below / name, output, tracks);
    }
  }
}

}  // namespace

std::vector<Track> find_tracks(const std::vector<fs::path>& inputs, const fs::path& output) {
  std::vector<Track> tracks;
  for (const fs::path& input : inputs) {
    std::error_code ignored;
    if (!fs::is_directory(input, ignored)) {
      tracks.push_back({input, without_extension(input.filename())});
      continue;
    }
    const std::size_t before = tracks.size();
    search(input, {}, output, tracks);
    if (tracks.size() == before) tracks.push_back({input, {}, "the folder holds no audio file"});
  }
  return tracks;
}

}  // namespace unweave
