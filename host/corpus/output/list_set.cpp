#include "host/corpus/output/list_set.hpp"

#include "host/system/files.hpp"
#include "host/system/text.hpp"

namespace unweave {

ListSet::ListSet(const List& source, const CorpusJob& job, Workspace& workspace)
    : source_(source), job_(job), drafts_(workspace, source.name) {}

ListWriter& ListSet::writer(const std::string& ending) {
  std::unique_ptr<ListWriter>& writer = writers_[ending];
  if (!writer) writer = source_.writer(drafts_.path_of(ending));
  return *writer;
}

LineWriter& ListSet::lines(const std::string& ending) {
  if (!line_writers_.contains(ending)) line_writers_.emplace(ending, drafts_.path_of(ending));
  return line_writers_.at(ending);
}

// A dictionary or a guide may give a stem any name.
std::string ListSet::ending_of_stem(const std::string& stem) const {
  const std::string kind = "." + stem;
  const bool is_taken = kind == kFailedEnding || kind == kLowConfidenceEnding ||
                        kind + source_.extension == kTableEnding;
  return (is_taken ? ".stem" : "") + kind + source_.extension;
}

bool ListSet::has_room_for(const std::string& stem) const {
  constexpr std::size_t kMostOpen = 8;  // each has up to four descriptors
  return writers_.size() < kMostOpen || writers_.contains(ending_of_stem(stem));
}

void ListSet::close_outputs(const std::string& stem) {
  std::exchange(writers_.at(ending_of_stem(stem)), nullptr)->close();
}

void ListSet::add_turn(const TurnRow& row) {
  const auto add = [&](const std::string& ending, TurnFormat format) {
    std::unique_ptr<TurnWriter>& writer = turn_writers_[ending];
    if (!writer) writer = turn_writer(format, drafts_.path_of(ending));
    writer->add(row);
  };
  add(kTurnsEnding + source_.extension, source_.turn_format);
  if (source_.turn_format != TurnFormat::lhotse && is_utf8(row.path))
    add(kCutsEnding, TurnFormat::lhotse);
}

void ListSet::close() {
  for (const auto& [ending, writer] : writers_) {
    if (writer) writer->close();
  }
  for (const auto& [ending, writer] : turn_writers_) writer->close();
  for (auto& [ending, writer] : line_writers_) writer.close();
  if (source_.passed_over.count > 0)
    write_spooled(drafts_.path_of(kPassedOverEnding), source_.passed_over.lines);
}

void ListSet::publish(const ListStore& store, CorpusSummary& summary,
                      const CancellationPoint& cancellation_point) {
  close();
  // Lists of other shardings go if this run has changed tracks, or has listed them all.
  const bool outdates_others = summary.done > 0 || (job_.shards == 1 && summary.left == 0);
  const std::string prefix =
      job_.output / store.publish(source_, drafts_, outdates_others, cancellation_point);
  for (const auto& [ending, writer] : writers_) {
    (ending == kFailedEnding + source_.extension          ? summary.failure_lists
     : ending == kLowConfidenceEnding + source_.extension ? summary.low_confidence_lists
                                                          : summary.output_lists)
        .emplace_back(prefix + ending);
  }
  for (const auto& [ending, writer] : turn_writers_)
    summary.output_lists.emplace_back(prefix + ending);
  if (line_writers_.contains(kTableEnding)) summary.table = prefix + kTableEnding;
  if (source_.passed_over.count > 0)
    summary.passed_over_logs.emplace_back(prefix + kPassedOverEnding);
}

}  // namespace unweave
