// What each shard in an output folder holds. docs/file-formats.md describes the notes.
#pragma once

#include "host/corpus/output/record.hpp"
#include "host/corpus/shards/shard_jobs.hpp"
#include "host/io/storage/workspace.hpp"

namespace unweave {

struct TrackNote {
  std::string key;
  std::string location = {};  ///< as Record::Origin gives it
  /// What its report and its row of the table need, and its samples' hash.
  Record record = {};
  std::vector<std::string> stems = {};  ///< or turns, that were written
  std::string error = {};               ///< with one, the shard does not hold the track
  bool is_crowded_out = false;          ///< as in Task, and never stored
  bool is_damaged = false;              ///< as in Task
};

/// Of a record that lists its files.
TrackNote note_of_track(std::string key, Record record);

/// What a run asked for. A note of version 1 has no settings.
struct ShardOrder {
  std::string settings = {};            ///< as a hash
  std::vector<std::string> stems = {};  ///< none for all
  bool plot = false;
};
std::string hash_of_settings(const std::map<std::string, std::string>& settings);

struct ShardNote {
  std::string fingerprint = {};  ///< as in ShardJob; empty if it is to be made again
  std::string scope = {};        ///< as in ShardJob
  /// Its tracks may be taken out one by one, once other shards have them.
  bool may_give_up_tracks = false;
  std::map<std::string, std::int64_t> bytes =
      {};  ///< of each file, by its path from the shard's folder
  std::vector<TrackNote> tracks = {};
  /// From version 1, which has no tracks but those that the shard shows: the failures' messages.
  std::optional<std::vector<std::string>> errors = {};
  ShardOrder order = {};
};

/// Shards are named by their paths from the output folder.
class ShardNotes {
 public:
  explicit ShardNotes(Workspace& workspace)
      : workspace_(workspace),
        output_(workspace.shared_folder().parent_path()),
        folder_(workspace.shared_folder() / "shards") {}

  /// Nothing if it has none, or a damaged one.
  std::optional<ShardNote> read(const std::filesystem::path& name, bool with_tracks = true) const;
  /// Whether its files are there, at their sizes.
  bool is_true_of(const ShardNote& note, const std::filesystem::path& name) const;
  /// Throws InputError, as the others do.
  void write(const std::filesystem::path& name, const ShardNote& note) const;
  void remove(const std::filesystem::path& name) const;
  /// Of those that may give up tracks.
  std::vector<std::filesystem::path> yielding_shards() const;

  /// For a shard that lies under another name than its job's.
  void write_name(const std::string& fingerprint, const std::filesystem::path& name) const;
  std::filesystem::path name_of(const std::string& fingerprint) const;

 private:
  std::filesystem::path path_of(const std::filesystem::path& name) const;

  Workspace& workspace_;
  std::filesystem::path output_;
  std::filesystem::path folder_;
};

/// Gives a note of version 1, whose tracks were read from its shard, a track for each input. False
/// if the shard has to be made again.
bool migrate_note(const ShardJob& shard, const Inputs& inputs, ShardNote& note);

}  // namespace unweave
