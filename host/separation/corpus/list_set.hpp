#pragma once

#include <map>
#include <set>

#include "host/io/lists/list.hpp"
#include "host/io/storage/workspace.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// The lists that one run makes of one input list. Throws std::system_error.
class ListSet {
 public:
  ListSet(const List& source, const CorpusJob& job, Workspace& workspace);

  /// Each is started when it is first asked for.
  ListWriter& outputs(const std::string& stem);
  /// In the format of the source, and as Lhotse's cuts too if that is another.
  void add_turn(const TurnRow& row);
  ListWriter& failures() { return writer(kFailed); }
  ListWriter& low_confidence() { return writer(kLowConfidence); }
  LineWriter& errors();
  LineWriter& table();

  /// Puts them in the place of the lists of earlier runs, and names them in `summary`. Those of
  /// other shardings go too, if this run has changed tracks or has listed them all.
  void publish(CorpusSummary& summary, const CancellationPoint& cancellation_point);

 private:
  static constexpr const char* kFailed = "failed";
  static constexpr const char* kLowConfidence = "low-confidence";

  std::string name_of(const std::string& kind) const {
    return prefix_ + "." + kind + source_.extension;
  }
  ListWriter& writer(const std::string& kind);
  /// Returns the files, by their paths among the drafts.
  std::set<std::string> close(CorpusSummary& summary);
  void remove(const std::string& file) const;
  void remove_other_shardings(const std::filesystem::path& manifests) const;
  std::filesystem::path draft(const std::string& file) const;

  const List& source_;
  const CorpusJob& job_;
  Workspace& workspace_;
  std::string prefix_;
  std::filesystem::path drafts_;
  std::map<std::string, std::unique_ptr<ListWriter>> writers_;  ///< by file name
  std::map<std::string, std::unique_ptr<TurnWriter>> turn_writers_;
  std::optional<LineWriter> errors_;
  std::optional<LineWriter> table_;
};

}  // namespace unweave
