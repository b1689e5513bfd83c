#include "host/separation/corpus/list_set.hpp"

#include <unistd.h>

#include <cctype>
#include <fstream>
#include <thread>

#include "host/io/storage/atomic_write.hpp"
#include "host/separation/corpus/naming.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// A manifest names the lists of one run, one on each line, so that a later run can remove them.
std::vector<std::string> read_manifest(const fs::path& path) {
  std::vector<std::string> names;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    const std::string name = percent_decoded(line);
    if (name.starts_with(path.filename().native() + ".") && name.find("/..") == std::string::npos)
      names.push_back(name);
  }
  return names;
}

}  // namespace

ListSet::ListSet(const List& source, const CorpusJob& job, Workspace& workspace)
    : source_(source),
      job_(job),
      workspace_(workspace),
      prefix_(source.name + shard_suffix(job)),
      drafts_(workspace.new_name()) {}

fs::path ListSet::draft(const std::string& file) const {
  fs::create_directory(drafts_);
  return drafts_ / file;
}

ListWriter& ListSet::writer(const std::string& kind) {
  const std::string file = name_of(kind);
  std::unique_ptr<ListWriter>& writer = writers_[file];
  if (!writer) writer = source_.writer(draft(file));
  return *writer;
}

// A dictionary or a guide may give a stem any name.
ListWriter& ListSet::outputs(const std::string& stem) {
  const bool is_taken =
      stem == kFailed || stem == kLowConfidence || "." + stem + source_.extension == kTableEnding;
  return writer(is_taken ? "stem." + stem : stem);
}

void ListSet::add_turn(const TurnRow& row) {
  const auto add = [&](const std::string& file, TurnFormat format) {
    std::unique_ptr<TurnWriter>& writer = turn_writers_[file];
    if (!writer) writer = turn_writer(format, draft(file));
    writer->add(row);
  };
  add(prefix_ + ".turns" + source_.extension, source_.turn_format);
  if (source_.turn_format != TurnFormat::lhotse && is_utf8(row.path))
    add(prefix_ + ".cuts.jsonl.gz", TurnFormat::lhotse);
}

LineWriter& ListSet::errors() {
  if (!errors_) errors_.emplace(draft(prefix_ + ".errors.log"));
  return *errors_;
}

LineWriter& ListSet::table() {
  if (!table_) table_.emplace(draft(prefix_ + kTableEnding));
  return *table_;
}

// A Kaldi list is a folder, in which a recipe may have put files of its own.
void ListSet::remove(const std::string& file) const {
  std::error_code ignored;
  fs::remove(job_.output / file, ignored);
  if (file.find('/') != std::string::npos) rmdir((job_.output / file).parent_path().c_str());
}

std::set<std::string> ListSet::close(CorpusSummary& summary) {
  for (const auto& [file, writer] : writers_) {
    writer->close();
    (file == name_of(kFailed)          ? summary.failure_lists
     : file == name_of(kLowConfidence) ? summary.low_confidence_lists
                                       : summary.output_lists)
        .push_back(job_.output / file);
  }
  for (const auto& [file, writer] : turn_writers_) {
    writer->close();
    summary.output_lists.push_back(job_.output / file);
  }
  if (errors_) errors_->close();
  if (table_) {
    table_->close();
    summary.table = job_.output / (prefix_ + kTableEnding);
  }
  std::set<std::string> files;
  if (writers_.empty() && turn_writers_.empty() && !table_) return files;
  for (const fs::directory_entry& file : fs::recursive_directory_iterator(drafts_)) {
    if (!file.is_directory()) files.insert(file.path().lexically_relative(drafts_));
  }
  return files;
}

void ListSet::publish(CorpusSummary& summary, const CancellationPoint& cancellation_point) {
  const std::set<std::string> files = close(summary);
  if (summary.left > 0 && summary.done + summary.failed == 0) return;
  Claim claim;
  while (!(claim = workspace_.try_claim("lists " + source_.name))) {
    cancellation_point();
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  const fs::path manifests = workspace_.shared_folder() / "lists";
  const auto write_manifest = [&](const std::set<std::string>& names) {
    std::string text;
    for (const std::string& name : names) text += percent_encoded(name, "/._-") + "\n";
    write_atomically(workspace_.new_name(), manifests / prefix_, text);
  };
  const std::vector<std::string> earlier = read_manifest(manifests / prefix_);
  std::set<std::string> all(earlier.begin(), earlier.end());
  all.insert(files.begin(), files.end());
  write_manifest(all);
  for (const std::string& file : earlier) {
    if (!files.contains(file)) remove(file);
  }
  for (const std::string& file : files) {
    fs::create_directories((job_.output / file).parent_path());
    fs::rename(drafts_ / file, job_.output / file);
  }
  if (all != files) write_manifest(files);
  if (summary.done > 0 || (job_.shards == 1 && summary.left == 0))
    remove_other_shardings(manifests);
}

void ListSet::remove_other_shardings(const fs::path& manifests) const {
  for (const fs::directory_entry& manifest : fs::directory_iterator(manifests)) {
    const std::string name = manifest.path().filename();
    const bool of_shard = name.starts_with(source_.name + ".shard-") &&
                          std::isdigit(static_cast<unsigned char>(name.back())) != 0;
    if (name == prefix_ ||
        (of_shard ? name.ends_with("-of-" + std::to_string(job_.shards)) : name != source_.name))
      continue;
    for (const std::string& file : read_manifest(manifest)) remove(file);
    fs::remove(manifest);
  }
}

}  // namespace unweave
