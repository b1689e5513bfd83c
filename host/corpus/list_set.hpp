#pragma once

#include <map>

#include "host/lists/list.hpp"
#include "host/storage/workspace.hpp"
#include "unweave/corpus.hpp"

namespace unweave {

/// The lists that one run makes of one input list. Throws std::system_error.
class ListSet {
 public:
  ListSet(const List& source, const CorpusJob& job, Workspace& workspace);

  /// Each is started when it is first asked for.
  ListWriter& outputs(const std::string& stem) { return writer(stem); }
  ListWriter& failures() { return writer("failed"); }
  LineWriter& errors();

  /// Moves them into the output folder. With `supersede`, the lists of earlier runs go: those of
  /// the same shard, or of every shard if this run has none.
  void publish(bool supersede, CorpusSummary& summary, const Checkpoint& checkpoint);

 private:
  ListWriter& writer(const std::string& kind);
  void remove(const std::string& file);
  std::filesystem::path draft(const std::string& file) const;

  const List& source_;
  const CorpusJob& job_;
  Workspace& workspace_;
  std::string prefix_;
  std::filesystem::path drafts_;
  std::map<std::string, std::unique_ptr<ListWriter>> writers_;  ///< by file name
  std::optional<LineWriter> errors_;
};

}  // namespace unweave
