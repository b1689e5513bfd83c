#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/io/audio/check.hpp"
#include "host/io/lists/list.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/cells.hpp"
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

class NamedInputs final : public List {
 public:
  NamedInputs(std::vector<fs::path> inputs, fs::path output, bool joins)
      : inputs_(std::move(inputs)), output_(std::move(output)) {
    name = "inputs";
    extension = ".csv";
    header = kNamedInputsHeader;
    joins_folders = joins;
  }

  void read(const std::function<void(Entry)>& take) override {
    const PassOver pass_over = std::bind_front(&PassedOver::add, &passed_over);
    joins_folders ? read_folders(take, pass_over) : read_files(take, pass_over);
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    if (stem != nullptr) return named_row(entry.id, stem->path);
    return named_row(entry.id, joins_folders ? entry.folder() : entry.sources.front().location);
  }

 private:
  void read_files(const std::function<void(Entry)>& take, const PassOver& pass_over) const {
    const auto take_track = [&](const Track& track) {
      Entry entry{.id = track.name, .sources = {Source{track.input}}, .problem = track.problem};
      if (!entry.problem.empty()) entry.row = row(entry, nullptr);
      take(std::move(entry));
    };
    for (const fs::path& input : inputs_) {
      if (input == "-") {
        take_track({input, "stdin"});
      } else {
        for_each_track(input, output_, take_track, pass_over);
      }
    }
  }

  void read_folders(const std::function<void(Entry)>& take, const PassOver& pass_over) const {
    const auto join = [&](AudioFolder folder) { take(entry_of(std::move(folder))); };
    for (AudioFolder& folder : gathered(inputs_)) {
      if (folder.files.empty()) {
        for_each_audio_folder(folder.path, output_, join, pass_over);
      } else {
        join(std::move(folder));
      }
    }
  }

  std::vector<fs::path> inputs_;
  fs::path output_;
};

}  // namespace

std::string named_row(const std::string& id, const std::string& path) {
  return cell_text(kept_as_text(id), ',') + ',' + cell_text(kept_as_text(path), ',');
}

std::unique_ptr<List> named_inputs(std::vector<fs::path> inputs, fs::path output,
                                   bool joins_folders) {
  return std::make_unique<NamedInputs>(std::move(inputs), std::move(output), joins_folders);
}

}  // namespace unweave
