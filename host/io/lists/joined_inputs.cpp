// Files and folders that were named one by one, with each folder's files as the channels of a
// track.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/io/audio/check.hpp"
#include "host/io/lists/list.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/files.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Also of one that is given as "." or with a slash at its end.
std::string name_of(const fs::path& folder) {
  return (fs::current_path() / folder / "").lexically_normal().parent_path().filename();
}

Entry entry_of(AudioFolder folder) {
  Entry entry{.id = folder.below.empty() ? name_of(folder.path) : folder.below,
              .problem = folder.problem};
  if (std::ssize(folder.files) > kMostAudioChannels) {
    entry.problem = fmt::format("its {} files are more than the {} channels that a track may have",
                                folder.files.size(), kMostAudioChannels);
  }
  if (!entry.problem.empty()) {
    entry.sources = {Source{folder.path.empty() ? "." : folder.path}};
    entry.row = named_row(entry.id, entry.sources.front().location);
    return entry;
  }
  std::ranges::sort(folder.files, is_naturally_before);
  if (const auto twice = std::ranges::adjacent_find(folder.files); twice != folder.files.end())
    throw UsageError((folder.path / *twice).string() + " is named twice");
  for (const std::string& file : folder.files) entry.sources.push_back({folder.path / file});
  return entry;
}

/// The inputs in their order, with the files of a folder gathered where the first of them stood. A
/// folder that is to be searched has none.
std::vector<AudioFolder> gathered(const std::vector<fs::path>& inputs) {
  std::vector<AudioFolder> folders;
  std::map<fs::path, std::size_t> places;
  for (const fs::path& input : inputs) {
    if (input == "-")
      throw UsageError(
          "--join-channels joins the files of a folder, and standard input is in none");
    if (std::error_code ignored; input.empty() || fs::is_directory(input, ignored)) {
      folders.push_back({input});
      continue;
    }
    const auto [place, is_new] =
        places.emplace(resolved("." / input.parent_path()), folders.size());
    if (is_new) folders.push_back({input.parent_path()});
    folders[place->second].files.push_back(input.filename());
  }
  return folders;
}

class JoinedInputs final : public List {
 public:
  JoinedInputs(std::vector<fs::path> inputs, fs::path output)
      : inputs_(std::move(inputs)), output_(std::move(output)) {
    name = "inputs";
    extension = ".csv";
    header = kNamedInputsHeader;
    joins_folders = true;
  }

  void read(const std::function<void(Entry)>& take) override {
    const auto join = [&](AudioFolder folder) { take(entry_of(std::move(folder))); };
    for (AudioFolder& folder : gathered(inputs_)) {
      if (folder.files.empty()) {
        for_each_audio_folder(folder.path, output_, join,
                              [this](const std::string& what, const std::string& why) {
                                passed_over.add(what, why);
                              });
      } else {
        join(std::move(folder));
      }
    }
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    return named_row(entry.id, stem != nullptr ? stem->path : entry.folder());
  }

 private:
  std::vector<fs::path> inputs_;
  fs::path output_;
};

}  // namespace

std::unique_ptr<List> joined_inputs(std::vector<fs::path> inputs, fs::path output) {
  return std::make_unique<JoinedInputs>(std::move(inputs), std::move(output));
}

}  // namespace unweave
