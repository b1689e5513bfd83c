#pragma once

#include "host/separation/corpus/list_set.hpp"
#include "host/separation/corpus/task.hpp"
#include "host/system/byte_spool.hpp"

namespace unweave {

/// What became of each track of a shard, at 24 bytes each, and the lists that say so. They are in
/// the order of the inputs, whatever order the tracks finished in.
class Ledger {
 public:
  Ledger(const Inputs& inputs, TrackStore& store);

  void add(const Outcome& outcome);

  /// Replaces the lists of earlier runs, and names the new ones in `summary`. A run that left
  /// tracks undone lists only its failures, since part of the outputs could pass for all.
  /// Throws InputError.
  void write_lists(CorpusSummary& summary, const CancellationPoint& cancellation_point);
  std::filesystem::path report_page_path() const;
  void write_report_page(std::int64_t left);

 private:
  struct Fate {
    std::uint64_t stems = 0;  ///< a bit for each of Naming::stems_of that it has
    /// Of a track that failed, the frames are where its message starts, and the rate is its length.
    AudioShape shape;

    bool is_finished() const { return stems != 0; }
    bool has_failed() const { return stems == 0 && shape.sample_rate > 0; }
  };

  const Fate& fate_of(const Input& input) const {
    return fates_[input.position - inputs_.shard_begin()];
  }
  std::string error_of(const Fate& fate) const;
  void list_stems(const Input& input, const Fate& fate, ListSet& lists) const;
  void list_turns(const Input& input, AudioShape shape, ListSet& lists) const;
  void write_lists_of(const Inputs::Part& part, std::int64_t begin, CorpusSummary& summary,
                      const CancellationPoint& cancellation_point);

  const Inputs& inputs_;
  TrackStore& store_;
  std::filesystem::path here_ = std::filesystem::current_path();
  std::vector<Fate> fates_;
  ByteSpool errors_;
};

}  // namespace unweave
