// Finds tar shards: WebDataset, NeMo's tarred sets and Lhotse Shar. docs/shards.md has them.
#pragma once

#include <map>
#include <optional>

#include "host/io/lists/list.hpp"

namespace unweave {

using Paths = std::vector<std::filesystem::path>;

bool is_shard_name(const std::filesystem::path& path);
/// Without `.tar`, `.tar.gz` or `.tgz`.
std::string without_shard_ending(const std::filesystem::path& path);
/// `train/000.tar/a.wav` names a member of a shard. Nothing for any other path.
std::optional<std::pair<std::filesystem::path, std::string>> shard_and_member(
    const std::string& path);

/// Shar's `recording.000012.tar` has ".000012", and `recording.tar` has "", if their cuts lie
/// beside them. Any other shard has none.
std::optional<std::string> shar_number(const std::filesystem::path& shard);
/// Of a shard that has a number.
std::filesystem::path cuts_of(const std::filesystem::path& shard);

/// It keeps the last folder's listing, since a Shar folder may have thousands of shards.
class ShardFiles {
 public:
  /// The shard, and for Shar the files of its other fields, with its cuts last.
  Paths of(const std::filesystem::path& shard);
  Paths of_number(const std::filesystem::path& shar, const std::string& number);

 private:
  std::filesystem::path folder_;
  std::map<std::string, Paths> by_number_;
};

struct FoundShard {
  std::filesystem::path path;
  std::filesystem::path below;  ///< its path from the folder that was searched, or else its name
  bool is_among_audio = false;  ///< that folder has audio files too
  std::int64_t end = 0;         ///< once it is listed: the position after its last entry
};

struct SortedInputs {
  std::vector<FoundShard> shards;
  Paths others;      ///< files, and the folders that hold audio or no shard
  Paths unread;      ///< shards in a compression that is not read
  Paths unsearched;  ///< in a folder of shards: links to folders, and forbidden ones
};

/// Folders are searched to any depth, but for `output`.
SortedInputs sort_inputs(const Paths& inputs, const std::filesystem::path& output);

/// An entry for each sample, named by its shard and its key. `shards` must outlast its reading,
/// which sets their ends.
std::unique_ptr<List> shard_list(std::span<FoundShard> shards, const ListOptions& options);

}  // namespace unweave
