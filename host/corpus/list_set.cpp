#include "host/corpus/list_set.hpp"

#include <fstream>
#include <set>
#include <thread>

#include "host/corpus/naming.hpp"
#include "host/storage/delivery.hpp"
#include "host/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// A manifest names the lists of one run, one on each line, so that a later run can remove them.
std::vector<std::string> read_manifest(const fs::path& path) {
  std::vector<std::string> names;
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    const std::string name = percent_decoded(line);
    if (name.starts_with(path.filename().native() + ".") && name.find('/') == std::string::npos)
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
  const std::string file = prefix_ + "." + kind + source_.extension;
  std::unique_ptr<ListWriter>& writer = writers_[file];
  if (!writer) writer = source_.writer(draft(file));
  return *writer;
}

LineWriter& ListSet::errors() {
  if (!errors_) errors_.emplace(draft(prefix_ + ".errors.log"));
  return *errors_;
}

// A Kaldi list is a folder, which must go in one step too.
void ListSet::remove(const std::string& file) {
  std::error_code ignored;
  const fs::path away = workspace_.new_name();
  fs::rename(job_.output / file, away, ignored);
  fs::remove_all(away, ignored);
}

void ListSet::publish(bool supersede, CorpusSummary& summary, const Checkpoint& checkpoint) {
  std::set<std::string> files;
  for (const auto& [file, writer] : writers_) {
    writer->close();
    files.insert(file);
    (file == prefix_ + ".failed" + source_.extension ? summary.failure_lists : summary.output_lists)
        .push_back(job_.output / file);
  }
  if (errors_) {
    errors_->close();
    files.insert(prefix_ + ".errors.log");
  }
  Claim claim;
  while (!(claim = workspace_.try_claim("lists " + source_.name))) {
    checkpoint();
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }

  const fs::path manifests = workspace_.shared_folder() / "lists";
  fs::create_directories(manifests);
  const std::vector<std::string> earlier = read_manifest(manifests / prefix_);
  const auto write_manifest = [&](const std::set<std::string>& names) {
    std::string text;
    for (const std::string& name : names) text += percent_encoded(name, "._-") + "\n";
    deliver_text(workspace_, manifests / prefix_, text);
  };
  std::set<std::string> all(earlier.begin(), earlier.end());
  all.insert(files.begin(), files.end());
  if (all.size() > earlier.size()) write_manifest(all);
  for (const std::string& file : earlier) {
    if (files.contains(file) ? fs::is_directory(drafts_ / file) : supersede) remove(file);
  }
  for (const std::string& file : files) fs::rename(drafts_ / file, job_.output / file);
  if (!supersede) return;
  if (all != files) write_manifest(files);
  for (const fs::directory_entry& other : fs::directory_iterator(manifests)) {
    if (summary.left > 0 || !other.path().filename().native().starts_with(prefix_ + ".shard-"))
      continue;
    for (const std::string& file : read_manifest(other)) remove(file);
    fs::remove(other);
  }
}

}  // namespace unweave
