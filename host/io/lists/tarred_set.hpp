#pragma once

#include <map>

#include "host/io/lists/shard_index.hpp"

namespace unweave {

/// Finds what the rows of a NeMo manifest name in the `audio_N.tar` of their `shard_id`.
class TarredSet {
 public:
  /// The tars lie in the folder, or in the one above a folder of sharded manifests.
  explicit TarredSet(std::filesystem::path folder) : folder_(std::move(folder)) {}
  /// Leaves the entry as it is where there is no such tar. Throws InputError.
  void locate(const std::string& shard_id, Entry& entry);

 private:
  /// Empty if there is none. It is looked for once, and not for each row.
  const std::filesystem::path& tar_of(const std::string& shard_id);

  std::filesystem::path folder_;
  std::map<std::string, std::filesystem::path> tars_;
  ShardIndices indices_;
};

}  // namespace unweave
