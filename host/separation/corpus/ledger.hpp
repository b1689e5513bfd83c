#pragma once

#include "host/separation/corpus/list_set.hpp"
#include "host/separation/corpus/task.hpp"
#include "host/separation/corpus/track_table.hpp"
#include "host/system/byte_spool.hpp"

namespace unweave {

/// Whether the job keeps a finished track out of the lists of outputs.
inline bool has_low_confidence(const CorpusJob& job, std::optional<double> confidence) {
  return confidence.value_or(0) < job.min_confidence;
}

/// What became of each track of a shard, and the lists, the table and the page that say so. A track
/// takes 8 bytes, and the rest is on the disk. Lists and table are in the order of the inputs,
/// whatever order the tracks finished in.
class Ledger {
 public:
  Ledger(const Inputs& inputs, TrackStore& store);

  /// Throws InputError.
  void add(const Outcome& outcome);

  /// Replaces the lists and the table of earlier runs, and names the new ones in `summary`. A run
  /// that left tracks undone lists only its failures, since part of the outputs could pass for all.
  /// Throws InputError.
  void write_lists(CorpusSummary& summary, const CancellationPoint& cancellation_point);
  std::filesystem::path report_page_path() const;
  void write_report_page(std::int64_t left);

 private:
  struct Fate {
    std::uint64_t stems = 0;  ///< a bit for each of Naming::stems_of that it has
    AudioShape shape = {};
    std::optional<double> confidence = {};
    /// The place of its error, or else of its cells in the table.
    IndexRange text = {};

    bool is_finished() const { return stems != 0; }
    bool has_failed() const { return stems == 0 && text.count > 0; }
  };

  /// Neither finished nor failed, for a track that a stopped run left.
  Fate fate_of(const Input& input) const;
  std::string text_of(const Fate& fate) const;
  void write_table(LineWriter& file, const CancellationPoint& cancellation_point) const;
  void list_stems(const Input& input, const Fate& fate, ListSet& lists) const;
  void list_turns(const Input& input, AudioShape shape, ListSet& lists) const;
  void write_lists_of(const Inputs::Part& part, std::int64_t begin, CorpusSummary& summary,
                      const CancellationPoint& cancellation_point);

  const Inputs& inputs_;
  TrackStore& store_;
  std::filesystem::path here_ = std::filesystem::current_path();
  TrackTable table_;
  ByteSpool fates_;                   ///< each after its text
  std::vector<std::int64_t> places_;  ///< of each track's fate among those, or −1
};

}  // namespace unweave
