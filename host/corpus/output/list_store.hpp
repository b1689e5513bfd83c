#pragma once

#include <mutex>

#include "host/corpus/inputs/inputs.hpp"
#include "host/corpus/output/list_drafts.hpp"
#include "host/io/lists/list.hpp"
#include "host/system/hash.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// The sets of lists in an output folder. A set takes the place of an earlier one only if that was
/// made of the same input list, or of tracks that are all the job's. No finished track is ever
/// dropped from the lists by a run that does not speak for it. Throws std::system_error.
class ListStore {
 public:
  ListStore(const CorpusJob& job, Workspace& workspace, IsOfJob is_of_job = {});

  /// Returns what their names start with.
  std::string publish(const List& source, ListDrafts& drafts, bool outdates_other_shardings,
                      const CancellationPoint& cancellation_point) const;

  /// The sorted hashes of the tracks that the sets of other input lists have.
  std::vector<std::uint64_t> tracks_of_others(const std::vector<const List*>& own) const;

 private:
  /// Of the sets of one name: the whole, and those of `--shard`.
  std::vector<std::string> prefixes_of(const std::string& name) const;
  std::set<std::string> endings_of(const std::string& prefix) const;
  void note_endings(const std::string& prefix, const std::set<std::string>& endings) const;
  /// The sink and the input list of a set. Of one that 3e13db9 wrote, only the sink.
  std::string owner_of(const std::string& prefix) const;
  std::string owner_for(const List& source) const;
  std::string sink() const;
  /// With its hash, and whether it is of the set's own input list.
  void for_each_track(const std::string& prefix,
                      const std::function<void(std::uint64_t, bool)>& take) const;
  bool has_only_tracks_of_job(const std::string& prefix) const;
  bool is_free_for(const std::string& name, const std::string& owner,
                   const ListDrafts& drafts) const;
  void set_aside(const std::string& prefix) const;
  void remove(const std::string& file) const;
  void remove_other_shardings(const std::string& name) const;
  void notice(const std::string& text) const;

  const CorpusJob& job_;
  Workspace& workspace_;
  IsOfJob is_of_job_;
  // For each set: the names of its files, its owner, and the hashes of its tracks.
  std::filesystem::path files_;
  std::filesystem::path owners_;
  std::filesystem::path tracks_;
};

/// Two lists may give one id to different parts or turns of a recording, while one list may be
/// corrected. Only the lists in the output folder tell these apart. They are read when first
/// needed.
class OtherLists {
 public:
  OtherLists(const CorpusJob& job, const Inputs& inputs, Workspace& workspace)
      : inputs_(inputs), store_(job, workspace) {}

  /// Whether the outputs of a list that is not this run's have the track. For any thread.
  bool have(const std::string& track) {
    std::call_once(is_read_, [this] {
      std::vector<const List*> own;
      for (const Inputs::Part& part : inputs_.parts()) own.push_back(part.list.get());
      tracks_ = store_.tracks_of_others(own);
    });
    return std::ranges::binary_search(tracks_, hash_of(track));
  }

 private:
  const Inputs& inputs_;
  ListStore store_;
  std::once_flag is_read_;
  std::vector<std::uint64_t> tracks_;
};

}  // namespace unweave
