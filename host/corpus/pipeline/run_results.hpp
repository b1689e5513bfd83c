#pragma once

#include "host/corpus/output/list_set.hpp"
#include "host/corpus/output/track_table.hpp"
#include "host/corpus/pipeline/task.hpp"
#include "host/system/byte_spool.hpp"

namespace unweave {

/// Whether the job keeps a finished track out of the lists of outputs.
/// A method without a confidence keeps its tracks. A record from before confidences has no levels
/// either, and its track could be redone to get one.
inline bool has_low_confidence(const CorpusJob& job, const TrackReport& track) {
  return track.confidence.value_or(track.levels.empty() ? 0 : 1) < job.min_confidence;
}

/// What became of each track of a task's share, and the lists, the table and the page that say so.
/// It is kept on the disk. Lists and table are in the order of the inputs, whatever order the
/// tracks finished in.
class RunResults {
 public:
  RunResults(const Inputs& inputs, Stages& stages);

  /// Throws InputError.
  void add(const Outcome& outcome);

  /// Replaces the lists and the table of earlier runs, and names the new ones in `summary`. A run
  /// that left tracks undone lists only its failures, since part of the outputs could pass for all.
  /// Throws InputError.
  void write_lists(CorpusSummary& summary, const CancellationPoint& cancellation_point);
  std::filesystem::path report_page_path() const;
  void write_report_page(std::int64_t left);

 private:
  struct Status {
    std::uint64_t stems = 0;  ///< a bit for each of Naming::stems_of that it has
    AudioShape shape = {};
    std::optional<double> confidence = {};
    /// The place of its error, or else of its cells in the table.
    IndexRange text = {};
    TurnTimes turn_times = TurnTimes::rounded;
    bool is_crowded_out = false;
    std::optional<Index> channel = {};  ///< as in Separation
    bool is_low = false;                ///< in its confidence
    bool is_finished = false;
    IndexRange found = {};  ///< the place of its found turns or its channels' names, as JSON

    bool has_failed() const { return !is_finished && text.count > 0; }
  };

  /// Neither finished nor failed, for a track that a stopped run left.
  Status status_of(const Input& input) const;
  std::string text_of(const Status& status) const;
  nlohmann::json found_in(const Status& status) const;
  Names channel_names_in(const Status& status) const;
  /// Under the name that the sink gave it.
  std::optional<Input> next_of(Inputs::Reader& reader) const;
  void write_table(ListSet& lists, const CancellationPoint& cancellation_point) const;
  /// The inputs of each stem whose list has to wait, by their positions and their spool offsets.
  using Waiting = std::map<std::string, std::vector<std::pair<std::int64_t, std::int64_t>>>;
  void list_stem(const Input& input, const Status& status, const std::string& stem,
                 ListSet& lists) const;
  void list_stems(const Input& input, const Status& status, ListSet& lists, Waiting& waiting) const;
  void list_turns(Input input, const Status& status, ListSet& lists) const;
  void write_lists_of(const Inputs::Part& part, std::int64_t begin, CorpusSummary& summary,
                      const CancellationPoint& cancellation_point);
  /// Whether a track of this name's hash is among the job's, in any task.
  bool is_of_job(std::uint64_t track);

  const Inputs& inputs_;
  Stages& stages_;
  const CorpusJob& job_;
  std::filesystem::path here_ = std::filesystem::current_path();
  TrackTable table_;
  ByteSpool statuses_;                                ///< each after its text
  NumberSpool places_;                                ///< of each track's status among those
  std::optional<std::vector<std::uint64_t>> tracks_;  ///< for `is_of_job`, sorted
};

}  // namespace unweave
