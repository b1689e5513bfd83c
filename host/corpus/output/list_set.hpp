#pragma once

#include <map>

#include "host/corpus/output/list_store.hpp"
#include "host/corpus/output/naming.hpp"
#include "host/io/lists/list.hpp"

namespace unweave {

/// The lists that one run makes of one input list, until they are published. Throws
/// std::system_error.
class ListSet {
 public:
  ListSet(const List& source, const CorpusJob& job, Workspace& workspace);

  /// Each is started when it is first asked for.
  ListWriter& outputs(const std::string& stem) { return writer(ending_of_stem(stem)); }
  /// Whether that stem's is open, or few others are.
  bool has_room_for(const std::string& stem) const;
  void close_outputs(const std::string& stem);
  /// In the format of the source, and as Lhotse's cuts too if that is another.
  void add_turn(const TurnRow& row);
  ListWriter& failures() { return writer(kFailedEnding + source_.extension); }
  ListWriter& low_confidence() { return writer(kLowConfidenceEnding + source_.extension); }
  LineWriter& errors() { return lines(kErrorsEnding); }
  LineWriter& table() { return lines(kTableEnding); }
  /// Of each that is finished, and so in a list or the table.
  void note_track(const std::string& track) { drafts_.add_track(track); }
  void end_own_tracks() { drafts_.end_own_tracks(); }

  /// Names them in `summary`.
  void publish(const ListStore& store, CorpusSummary& summary,
               const CancellationPoint& cancellation_point);

 private:
  std::string ending_of_stem(const std::string& stem) const;
  ListWriter& writer(const std::string& ending);
  LineWriter& lines(const std::string& ending);
  void close();

  const List& source_;
  const CorpusJob& job_;
  ListDrafts drafts_;
  // By the endings of their names. One that is closed is null.
  std::map<std::string, std::unique_ptr<ListWriter>> writers_;
  std::map<std::string, std::unique_ptr<TurnWriter>> turn_writers_;
  std::map<std::string, LineWriter> line_writers_;
};

}  // namespace unweave
