#include "host/io/lists/tracks.hpp"

#include <algorithm>
#include <set>

#include "host/system/names.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr const char* kHoldsNoAudio = "the folder holds no audio file";

bool is_plain_audio(const fs::path& path) {
  static const std::vector<std::string> kExtensions = {
      ".wav", ".wave", ".flac", ".ogg", ".oga",  ".opus", ".mp3",  ".aif", ".aiff", ".aifc",
      ".au",  ".snd",  ".caf",  ".w64", ".rf64", ".sph",  ".nist", ".bwf", ".mp2"};
  return contains(kExtensions, lower_case(path.extension().native()));
}

/// talk.wav beside talk.mp4 was extracted from it, and would share its stems' names.
void drop_originals_of_extracts(const fs::path& folder,
                                std::vector<std::pair<std::string, bool>>& names_and_is_folder,
                                const PassOver& pass_over) {
  const auto is_original = [](const auto& entry) {
    return !entry.second && needs_ffmpeg(entry.first);
  };
  if (std::none_of(names_and_is_folder.begin(), names_and_is_folder.end(), is_original)) return;
  std::set<std::string> extracts;
  for (const auto& [name, is_folder] : names_and_is_folder) {
    if (!is_folder && is_plain_audio(name)) extracts.insert(fs::path(name).stem());
  }
  std::erase_if(names_and_is_folder, [&](const auto& entry) {
    if (!is_original(entry) || !extracts.contains(fs::path(entry.first).stem())) return false;
    if (pass_over) pass_over(folder / entry.first, "an audio file of its name lies beside it");
    return true;
  });
}

std::string without_extension(fs::path path) {
  return path.replace_extension().generic_string();
}

/// Its audio files and its folders, sorted. Links to folders are left out, since they may form a
/// loop.
std::vector<std::pair<std::string, bool>> look_into(const fs::path& folder, std::error_code& error,
                                                    const PassOver& pass_over) {
  std::vector<std::pair<std::string, bool>> names_and_is_folder;
  for (fs::directory_iterator it(folder, error), end; !error && it != end; it.increment(error)) {
    std::error_code ignored;
    const fs::path name = it->path().filename();
    if (name.native().starts_with('.')) continue;
    const bool is_folder = it->is_directory(ignored);
    if (!is_folder && !is_audio_name(name)) continue;
    // A pipe would wait for ever. A broken link is kept, so that it is reported.
    if (is_folder ? !it->is_symlink(ignored) : !it->is_other(ignored)) {
      names_and_is_folder.emplace_back(name, is_folder);
    } else if (pass_over) {
      pass_over(it->path(), is_folder ? "it is a link to a folder; name it as an input to search it"
                                      : "it is no ordinary file; name it as an input to read it");
    }
  }
  drop_originals_of_extracts(folder, names_and_is_folder, pass_over);
  std::sort(names_and_is_folder.begin(), names_and_is_folder.end());
  return names_and_is_folder;
}

/// This and the next return whether they found anything.
bool search(const fs::path& root, const fs::path& below, const fs::path& output,
            const std::function<void(Track)>& take, const PassOver& pass_over) {
  const fs::path folder = below.empty() ? root : root / below;
  std::error_code error;
  const auto names_and_is_folder = look_into(folder, error, pass_over);
  bool found = static_cast<bool>(error);
  if (error) take({folder, below.generic_string(), error.message()});
  for (const auto& [name, is_folder] : names_and_is_folder) {
    if (!is_folder) {
      take({folder / name, without_extension(below / name)});
      found = true;
    } else if (!fs::equivalent(folder / name, output, error)) {
      found |= search(root, below / name, output, take, pass_over);
    }
  }
  return found;
}

bool search_by_folder(const fs::path& root, const fs::path& below, const fs::path& output,
                      const std::function<void(AudioFolder)>& take, const PassOver& pass_over) {
  AudioFolder folder{below.empty() ? root : root / below, below.generic_string()};
  std::error_code error;
  std::vector<std::string> inner;
  for (const auto& [name, is_folder] : look_into(folder.path, error, pass_over))
    (is_folder ? inner : folder.files).push_back(name);
  if (error) folder.problem = error.message();
  bool found = error || !folder.files.empty();
  if (found) take(folder);
  for (const std::string& name : inner) {
    if (!fs::equivalent(folder.path / name, output, error))
      found |= search_by_folder(root, below / name, output, take, pass_over);
  }
  return found;
}

}  // namespace

bool needs_ffmpeg(const fs::path& path) {
  static const std::vector<std::string> kExtensions = {
      ".m4a", ".m4b", ".aac",  ".ac3", ".eac3", ".amr", ".ape",  ".wma", ".wv",
      ".mka", ".spx", ".mp4",  ".m4v", ".mov",  ".mkv", ".webm", ".avi", ".wmv",
      ".flv", ".mpg", ".mpeg", ".3gp", ".ogv",  ".ts",  ".m2ts"};
  return contains(kExtensions, lower_case(path.extension().native()));
}

bool is_audio_name(const fs::path& path) {
  return is_plain_audio(path) || needs_ffmpeg(path);
}

void for_each_track(const fs::path& input, const fs::path& output,
                    const std::function<void(Track)>& take, const PassOver& pass_over) {
  if (std::error_code ignored; !fs::is_directory(input, ignored))
    return take({input, without_extension(input.filename())});
  if (!search(input, {}, output, take, pass_over)) take({input, {}, kHoldsNoAudio});
}

void for_each_audio_folder(const fs::path& input, const fs::path& output,
                           const std::function<void(AudioFolder)>& take,
                           const PassOver& pass_over) {
  if (!search_by_folder(input, {}, output, take, pass_over))
    take({.path = input, .problem = kHoldsNoAudio});
}

std::vector<Track> find_tracks(const std::vector<fs::path>& inputs, const fs::path& output) {
  std::vector<Track> tracks;
  for (const fs::path& input : inputs)
    for_each_track(input, output, [&](Track track) { tracks.push_back(std::move(track)); });
  return tracks;
}

}  // namespace unweave
