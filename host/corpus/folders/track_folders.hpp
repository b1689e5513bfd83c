#pragma once

#include "host/corpus/pipeline/task.hpp"
#include "host/io/storage/atomic_write.hpp"

namespace unweave {

/// The tracks in an output folder: which are finished, and how they are replaced. Any thread may
/// call it. Changes need the track's claim, and throw InputError.
class TrackFolders {
 public:
  /// `inputs_within` is what check_collisions returns.
  TrackFolders(const Stages& stages, std::vector<std::uint64_t> inputs_within)
      : job_(stages.job),
        settings_(stages.settings),
        naming_(stages.naming),
        workspace_(stages.workspace),
        inputs_within_(std::move(inputs_within)) {}

  std::optional<Record> read(const Input& input) const;
  /// Whether the earlier record has the task's settings, and every file that the job asks for at
  /// its right size.
  bool satisfies_job(const Task& task, const Record& earlier) const;
  Outcome outcome(const Input& input, const Record& record, bool skipped) const;
  /// Throws if doing the track would replace or remove an input of the job.
  void check_inputs_are_safe(const Input& input, const std::optional<Record>& earlier) const;
  /// Throws if a file lies at `target` that no record of the track lists, and that is not `draft`.
  void check_may_replace(const Task& task, const std::filesystem::path& target,
                         const std::filesystem::path& draft) const;

  void rewrite(const Input& input, const Record& record) const;
  /// Puts the drafts, which the task's record lists, in the place of the earlier record's files.
  /// Those of the same audio and settings are not stale, and stay.
  void replace(Task& task, AtomicWrite& drafts) const;
  void remove(const Input& input, Record record) const;

  /// What a record calls a file of the track.
  std::string key_of(const Input& input, const std::filesystem::path& file) const;

 private:
  std::filesystem::path record_path(const Input& input) const;
  bool has_corrected_rttm(const Input& input, const Record& record) const;
  TurnTimes turn_times_of(const Input& input, const Record& record) const;
  /// The stems that the job asks for, or their turns.
  std::vector<std::string> wanted_audio(const Input& input, const Record& record,
                                        TurnTimes times) const;
  /// What each holds and where it lies, that `audio` first.
  std::vector<std::pair<std::string, std::filesystem::path>> wanted_files(
      const Input& input, const Record& record, const std::vector<std::string>& audio) const;
  /// Nothing for a file outside the folder that the job writes in: a record is data, and may name
  /// anything.
  std::optional<std::filesystem::path> path_of(const Input& input, const std::string& key) const;

  const CorpusJob& job_;
  const JobSettings& settings_;
  const Naming& naming_;
  Workspace& workspace_;
  std::vector<std::uint64_t> inputs_within_;
};

}  // namespace unweave
