// The files of a shard that has been written, and what can be read from them alone.
#pragma once

#include <set>

#include "host/corpus/shards/notes.hpp"

namespace unweave {

/// Marks the new members, or Shar's new fields, where the input has some of their names.
constexpr const char* kOwnMemberMark = "unweave.";
constexpr const char* kOwnFieldMark = "unweave_";

/// A file of a shard, whatever the shard is called.
struct ShardFile {
  std::string field = {};   ///< none for the one tar of a shard that is no Shar
  std::string ending = {};  ///< after the field and Shar's number

  static constexpr const char* kRecords = "record";
  /// Pictures and factors. They lie beside Shar's folder, in which they would pass for a field.
  static constexpr const char* kExtras = "../extras";

  /// From the folder of the shard of that name.
  std::string path_in(const std::filesystem::path& name) const;
};

/// Of `recording.000012.tar`: ".000012".
std::string number_of_shar(const std::filesystem::path& name);

/// From the records in a shard, for one whose note is missing or of version 1. Its `bytes` are
/// those that it has now. Nothing if it is not all unweave's.
std::optional<ShardNote> read_records_of(const std::filesystem::path& shard, bool is_shar);
/// Whether a tar is cut short or damaged.
bool is_damaged(const std::filesystem::path& tar);

/// Writes each file of a shard again without these tracks, and moves it into place from
/// `workspace`. It may be done again after a kill. Throws InputError.
void take_tracks_out(const std::filesystem::path& shard, const ShardNote& note,
                     const std::set<std::string>& keys, Workspace& workspace);

}  // namespace unweave
