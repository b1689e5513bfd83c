#pragma once

#include "host/separation/shards/layouts.hpp"

namespace unweave {

/// The shards in an output folder. One is replaced only by a shard that has all its tracks anew.
/// From any other, the tracks that were redone are taken out, so that each is in the folder once.
/// Any thread may call it. Throws InputError.
class ShardStore {
 public:
  ShardStore(const CorpusJob& job, const Inputs& inputs, const ShardJobs& jobs,
             Workspace& workspace, std::function<void(const std::string&)> notify);

  /// See numbered_name.
  const std::string& series() const { return series_; }

  struct Finished {
    std::filesystem::path name;
    std::vector<TrackNote> tracks;  ///< one for each of its positions
  };
  /// Nothing unless it was made from the same inputs, and its files are still there.
  std::optional<Finished> find_finished(const ShardJob& shard);
  /// Moves the drafts into place, and returns the name that they got. `note` gets their sizes.
  std::filesystem::path publish(const ShardJob& shard, const ShardDrafts& drafts, ShardNote& note);
  /// Takes the tracks of the shards that were found or published out of all others, and returns the
  /// paths of the former.
  Paths tidy(bool is_stopped);

 private:
  /// What lies under a name.
  struct Occupant {
    bool is_there = false;
    std::optional<ShardNote> note = {};  ///< none if unweave did not write it
  };
  struct OwnShard {
    std::filesystem::path name;
    std::filesystem::path wanted;  ///< if it is packed, the name that its number gives it
  };

  Occupant occupant_of(const std::filesystem::path& name, bool is_shar,
                       const std::string& scope) const;
  std::string choose_series() const;
  Paths shards_in_series(const std::string& series) const;
  /// Fills in the failures of a note of version 1. False if they do not account for all its tracks.
  bool migrate(const ShardJob& shard, ShardNote& note) const;
  /// The name that it is to have, and the files of its earlier version.
  using Place = std::pair<std::filesystem::path, std::map<std::string, std::int64_t>>;
  Place place_of_numbered(const ShardJob& shard, const ShardNote& note);
  Place place_beside_its_like(const ShardJob& shard, const ShardNote& note);
  bool holds_another_shar(const std::filesystem::path& folder,
                          const std::filesystem::path& input) const;
  void set_aside(const std::filesystem::path& name, ShardNote note) const;
  void rename(const std::filesystem::path& from, const std::filesystem::path& to,
              ShardNote note) const;
  void take_out_redone_tracks();
  void add_own(const ShardJob& shard, const std::filesystem::path& name);

  const CorpusJob& job_;
  const Inputs& inputs_;
  const ShardJobs& jobs_;
  Workspace& workspace_;
  std::function<void(const std::string&)> notify_;
  ShardNotes notes_;
  std::string series_;
  std::mutex mutex_;  ///< with the claim, for all changes to the folder
  Index spare_number_;
  std::vector<OwnShard> own_;
};

}  // namespace unweave
