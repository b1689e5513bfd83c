#pragma once

#include <set>

#include "host/io/storage/workspace.hpp"
#include "host/system/byte_spool.hpp"

namespace unweave {

/// The files of a set of lists, whose common name is not settled yet. Throws std::system_error.
class ListDrafts {
 public:
  ListDrafts(Workspace& workspace, std::string name)
      : folder_(workspace.new_name()), name_(std::move(name)), tracks_(workspace.own_folder()) {}

  /// For one such as ".speech.csv", or ".speech/wav.scp".
  std::filesystem::path path_of(const std::string& ending) const;
  /// Of all that have been written.
  std::set<std::string> endings() const;

  void add_track(const std::string& track);
  /// Those that follow are of the run's other lists, and only in this one's table.
  void end_own_tracks();
  /// The hashes of the finished tracks' names, 8 bytes each, with 0 where its own end.
  const ByteSpool& tracks() const { return tracks_; }

 private:
  std::filesystem::path folder_;
  std::string name_;  ///< for the time being
  ByteSpool tracks_;
};

/// Whether a track with this hash of its name is one that the run speaks for.
using IsOfJob = std::function<bool(std::uint64_t)>;

/// Calls `take` with the name of each finished track in a table of tracks.
void for_each_finished_track(const std::filesystem::path& table,
                             const std::function<void(const std::string&)>& take);

/// For the lists of files that were named one by one: puts before the drafts' rows those of the
/// earlier lists, at `prefix` with these endings, whose tracks are other ones and still there.
void carry_over_rows(const std::string& prefix, const std::set<std::string>& endings,
                     const IsOfJob& is_of_job, bool of_shards, ListDrafts& drafts);

}  // namespace unweave
