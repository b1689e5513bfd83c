#include "host/io/lists/list.hpp"

#include <algorithm>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/json_document.hpp"
#include "host/io/lists/shards.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class RowWriter final : public ListWriter {
 public:
  RowWriter(const List& list, const fs::path& path) : list_(list), file_(path) {}

  void add(const Entry& entry, const StemFile* stem) override {
    const bool has_own = stem == nullptr && !list_.header_of_inputs.empty();
    if (!std::exchange(has_begun_, true) && !list_.header.empty())
      file_.write(has_own ? list_.header_of_inputs : list_.header);
    file_.write(entry.problem.empty() ? list_.row(entry, stem) : entry.row);
  }
  void close() override { file_.close(); }

 private:
  const List& list_;
  LineWriter file_;
  bool has_begun_ = false;
};

fs::path without_gz(const fs::path& name) {
  return lower_case(name.extension().native()) == ".gz" ? name.stem() : name;
}

/// A Kaldi data folder, and its `segments`, stand for the wav.scp in it.
fs::path file_of(const fs::path& path) {
  std::error_code ignored;
  const bool is_folder = fs::is_directory(path, ignored);
  if (!is_folder && path.filename() != "segments") return path;
  const fs::path folder = is_folder ? path : path.parent_path();
  return folder / (fs::exists(folder / "WAV.SCP", ignored) ? "WAV.SCP" : "wav.scp");
}

/// "id path" could also be a path with a space in it, so the files decide.
bool looks_like_kaldi(const std::vector<Line>& lines, const fs::path& folder,
                      const fs::path& root) {
  const auto exists = [&](std::string_view path) {
    std::error_code ignored;
    return !path.empty() && (fs::is_regular_file(root / path, ignored) ||
                             fs::is_regular_file(folder / path, ignored));
  };
  for (const Line& line : lines) {
    std::string_view text = trimmed(line.text);
    if (exists(unquoted(text))) return false;
    take_word(text);
    if (text.ends_with('|') || exists(text)) return true;
  }
  return false;
}

}  // namespace

void PassedOver::add(const std::string& what, const std::string& reason) {
  const std::string line = one_line(what + ": " + reason);
  if (count++ == 0) first = line;
  lines.append(line + "\n");
}

std::unique_ptr<ListWriter> List::writer(const fs::path& file) const {
  return std::make_unique<RowWriter>(*this, file);
}

Entry entry_of_row(const Line& line, const std::function<void(Entry&)>& fill) {
  Entry entry{.row = line.text, .line = line.number};
  try {
    fill(entry);
  } catch (const InputError& error) {
    entry.problem = error.what();
  }
  return entry;
}

std::unique_ptr<List> open_list(const fs::path& path, const ListOptions& options) {
  constexpr std::size_t kLookedAt = 20;
  if (is_shard_name(path))
    throw UsageError("--list " + path.string() +
                     ": it is a shard; give it as an input, without --list");
  Lines lines(file_of(path), options.cancellation_point);
  const fs::path name = path == "-" ? "list" : without_gz(lines.path().filename());
  const std::string extension = lower_case(name.extension().native());
  const std::string gz = lines.is_gzipped() ? ".gz" : "";
  const std::vector<Line> first = lines.peek(kLookedAt);
  const auto is_object = [](const Line& line) {
    return trimmed(line.text).starts_with('{') && trimmed(line.text).ends_with('}');
  };

  if (extension == ".rttm" || (!first.empty() && first.front().text.starts_with("SPEAKER ")))
    lines.refuse(0,
                 "it is an RTTM, which names no audio; give it to --rttm, beside the recordings");

  std::unique_ptr<List> list;
  if (extension == ".jsonl" || extension == ".json" || document_of(lines) != Document::none ||
      std::any_of(first.begin(), first.end(), is_object)) {
    list = json_list(std::move(lines), options);
    if (extension == ".json") list->extension = extension;
  } else if (extension != ".scp" &&
             (extension == ".csv" || extension == ".tsv" || has_table_header(lines))) {
    list = table_list(std::move(lines));
  } else if (extension == ".scp" || looks_like_kaldi(first, path.parent_path(), options.root)) {
    list = kaldi_list(std::move(lines), options);
  } else {
    list = plain_list(std::move(lines));
  }
  if (list->name.empty()) list->name = name.stem();
  if (!list->extension.empty()) list->extension += gz;
  return list;
}

}  // namespace unweave
