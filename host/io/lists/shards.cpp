#include "host/io/lists/shards.hpp"

#include <unistd.h>

#include <algorithm>

#include "host/io/lists/tracks.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

std::size_t length_of_ending(std::string_view name,
                             std::initializer_list<std::string_view> endings) {
  constexpr std::size_t kLongest = 8;
  const std::string end = lower_case(name.substr(name.size() - std::min(name.size(), kLongest)));
  const auto* found =
      std::ranges::find_if(endings, [&](std::string_view own) { return end.ends_with(own); });
  return found == endings.end() ? 0 : found->size();
}

std::size_t shard_ending(std::string_view name) {
  return length_of_ending(name, {".tar", ".tar.gz", ".tgz"});
}

/// What stands between the field and the endings in FIELD.000012.jsonl.gz, with its dot.
std::string number_in_name(const std::string& name) {
  const std::size_t first = std::min(name.find('.'), name.size());
  const std::size_t end = name.find_first_not_of("0123456789", first + 1);
  return end != std::string::npos && end > first + 1 && name[end] == '.'
             ? name.substr(first, end - first)
             : "";
}

bool is_other_field_of_shar(const fs::path& tar) {
  const fs::path recordings =
      tar.parent_path() / ("recording" + number_in_name(tar.filename()) + ".tar");
  std::error_code ignored;
  return tar != recordings && shar_number(recordings) && fs::exists(recordings, ignored);
}

/// Returns whether it holds audio files too.
bool search(const fs::path& folder, const fs::path& output, SortedInputs& found) {
  bool has_audio = false;
  Paths shards;
  std::error_code error;
  for (fs::recursive_directory_iterator
           file(folder, fs::directory_options::skip_permission_denied, error),
       end;
       !error && file != end; file.increment(error)) {
    const fs::path& path = file->path();
    std::error_code ignored;
    if (path.filename().native().starts_with('.')) {
      file.disable_recursion_pending();
    } else if (file->is_directory(ignored)) {
      if (fs::equivalent(path, output, ignored)) {
        file.disable_recursion_pending();
      } else if (file->is_symlink(ignored) || access(path.c_str(), R_OK | X_OK) != 0) {
        found.unsearched.push_back(path);
      }
    } else if (is_shard_name(path)) {
      if (!is_other_field_of_shar(path)) shards.push_back(path);
    } else if (length_of_ending(path.native(), {".tar.bz2", ".tar.xz", ".tar.zst"}) > 0) {
      found.unread.push_back(path);
    } else {
      has_audio = has_audio || is_audio_name(path);
    }
  }
  std::ranges::sort(shards);
  for (const fs::path& shard : shards)
    found.shards.push_back({shard, shard.lexically_relative(folder), has_audio});
  return has_audio;
}

}  // namespace

bool is_shard_name(const fs::path& path) {
  return shard_ending(path.native()) > 0;
}

std::string without_shard_ending(const fs::path& path) {
  return path.native().substr(0, path.native().size() - shard_ending(path.native()));
}

std::optional<std::pair<fs::path, std::string>> shard_and_member(const std::string& path) {
  for (std::size_t slash = 0; (slash = path.find('/', slash + 1)) != std::string::npos;) {
    const std::string_view shard = std::string_view(path).substr(0, slash);
    if (std::error_code ignored; shard_ending(shard) > 0 && fs::is_regular_file(shard, ignored))
      return std::pair(fs::path(shard), path.substr(slash + 1));
  }
  return std::nullopt;
}

fs::path cuts_of(const fs::path& shard) {
  const fs::path plain =
      shard.parent_path() / ("cuts" + number_in_name(shard.filename()) + ".jsonl");
  const fs::path gzipped = plain.native() + ".gz";
  std::error_code ignored;
  return fs::exists(gzipped, ignored) ? gzipped : plain;
}

std::optional<std::string> shar_number(const fs::path& shard) {
  std::string number = number_in_name(shard.filename());
  std::error_code ignored;
  if (shard.filename() != "recording" + number + ".tar" || !fs::exists(cuts_of(shard), ignored))
    return std::nullopt;
  return number;
}

Paths ShardFiles::of(const fs::path& shard) {
  const std::optional<std::string> number = shar_number(shard);
  return number ? of_number(fs::absolute(shard).parent_path(), *number) : Paths{shard};
}

Paths ShardFiles::of_number(const fs::path& shar, const std::string& number) {
  if (shar != folder_) {
    folder_.clear();
    by_number_.clear();
    for (const fs::directory_entry& file : fs::directory_iterator(shar)) {
      const std::string name = file.path().filename();
      if (!name.starts_with('.') &&
          (name.ends_with(".tar") || name.find(".jsonl") != std::string::npos))
        by_number_[number_in_name(name)].push_back(file.path());
    }
    folder_ = shar;
  }
  Paths files = by_number_[number];
  std::ranges::sort(files, {}, [](const fs::path& file) {
    return std::pair(file.filename().native().starts_with("cuts."), file);
  });
  return files;
}

SortedInputs sort_inputs(const Paths& inputs, const fs::path& output) {
  SortedInputs sorted;
  for (const fs::path& input : inputs) {
    const std::size_t shards = sorted.shards.size();
    const std::size_t unsearched = sorted.unsearched.size();
    bool has_audio = false;
    if (std::error_code ignored; fs::is_directory(input, ignored)) {
      has_audio = search(input, output, sorted);
    } else if (is_shard_name(input)) {
      sorted.shards.push_back({input, input.filename()});
    }
    if (!has_audio && sorted.shards.size() > shards) continue;
    sorted.others.push_back(input);
    sorted.unsearched.resize(unsearched);  // the search for its audio reports them
  }
  return sorted;
}

}  // namespace unweave
