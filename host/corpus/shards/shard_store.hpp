#pragma once

#include "host/corpus/pipeline/task.hpp"
#include "host/corpus/shards/known_tracks.hpp"
#include "host/corpus/shards/layouts.hpp"

namespace unweave {

/// The shards in an output folder. One is replaced only by a shard that has all its tracks anew.
/// From any other, the tracks that were redone are taken out, so that each is in the folder once.
/// Any thread may call it. Throws InputError.
class ShardStore {
 public:
  ShardStore(const Inputs& inputs, ShardJobs& jobs, Stages& stages);

  /// See numbered_name.
  const std::string& series() const { return series_; }

  /// Of the shards that the job may replace, if they have its settings.
  std::vector<ShardOrder> earlier_orders() const;
  /// For a track that is to go into the series.
  HeldTracks::Rival rival_of(const std::string& key, const Record& record);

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
    bool was_added_to = false;           ///< by somebody else
  };
  struct OwnShard {
    std::filesystem::path name;
    std::filesystem::path wanted;  ///< if it is packed, the name that its number gives it
  };

  Occupant occupant_of(const std::filesystem::path& name, bool is_shar,
                       const std::string& scope) const;
  std::string choose_series() const;
  Paths shards_in_series(const std::string& series) const;
  ShardOrder order() const;
  void tell_of_settings_of(const ShardNote& replaced) const;
  /// The name that it is to have, and the note of what it replaces there.
  using Place = std::pair<std::filesystem::path, ShardNote>;
  Place place_of_numbered(const ShardJob& shard, const ShardNote& note);
  Place place_beside_its_like(const ShardJob& shard, const ShardNote& note);
  bool holds_another_shar(const std::filesystem::path& folder,
                          const std::filesystem::path& input) const;
  std::filesystem::path set_aside(const std::filesystem::path& name, ShardNote note,
                                  bool may_give_up_tracks) const;
  void rename(const std::filesystem::path& from, const std::filesystem::path& to,
              ShardNote note) const;
  void take_out_redone_tracks();
  void add_own(const ShardJob& shard, const std::filesystem::path& name);

  /// Whether the noted shard was made from the same inputs, with other flags of the same effect.
  bool means_the_same(const ShardJob& shard, const std::filesystem::path& name,
                      const ShardNote& note) const;

  const CorpusJob& job_;
  const Inputs& inputs_;
  ShardJobs& jobs_;
  Stages& stages_;
  Workspace& workspace_;
  ShardNotes notes_;
  std::string settings_;  ///< as in ShardOrder
  std::string series_;
  std::once_flag has_held_;
  HeldTracks held_;
  std::mutex mutex_;  ///< with the claim, for all changes to the folder
  Index spare_number_;
  std::vector<OwnShard> own_;
};

}  // namespace unweave
