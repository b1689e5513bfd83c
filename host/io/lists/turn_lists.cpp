#include "host/io/lists/turn_lists.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <set>

#include "host/io/lists/lhotse_turns.hpp"
#include "host/io/lists/lines.hpp"
#include "host/system/cells.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Kaldi's fields end at white space.
std::string as_word(const std::string& text) {
  std::string word;
  for (const char c : text) {
    const bool ends_words = static_cast<unsigned char>(c) <= ' ';
    word += ends_words ? percent_encoded({&c, 1}, "") : std::string(1, c);
  }
  return word;
}

std::string table_row(const TurnRow& row, char delimiter) {
  std::vector<std::string> cells = {
      row.name,         row.path,      fmt::to_string(row.offset),     fmt::to_string(row.duration),
      row.turn.speaker, row.recording, fmt::to_string(row.turn.start), row.turn.text};
  for (std::string& cell : cells) cell = cell_text(kept_as_text(cell), delimiter);
  return fmt::to_string(fmt::join(cells, std::string(1, delimiter)));
}

std::string nemo_row(const TurnRow& row) {
  Json object = {{"audio_filepath", row.path}, {"duration", row.duration}};
  if (row.file_id != row.name) object["offset"] = row.offset;
  object["speaker"] = row.turn.speaker;
  object["text"] = row.turn.text;
  object["id"] = row.name;
  return row_text(object);
}

class RowsWriter final : public TurnWriter {
 public:
  RowsWriter(TurnFormat format, const fs::path& path) : format_(format), file_(path) {
    if (format != TurnFormat::csv && format != TurnFormat::tsv) return;
    const auto names = {"id",      "path",      "offset",          "duration",
                        "speaker", "recording", "recording_start", "text"};
    file_.write(fmt::to_string(fmt::join(names, std::string(1, delimiter()))));
  }

  void add(const TurnRow& row) override {
    if (format_ == TurnFormat::lhotse) return file_.write(cut_of_turn(row));
    if (format_ == TurnFormat::nemo) return file_.write(nemo_row(row));
    if (format_ == TurnFormat::csv || format_ == TurnFormat::tsv)
      return file_.write(table_row(row, delimiter()));
    // The others can only name whole files.
    if (row.recording != std::exchange(recording_, row.recording)) named_.clear();
    if (!named_.insert(row.path).second) return;
    file_.write(format_ == TurnFormat::scp ? as_word(row.file_id) + " " + row.path : row.path);
  }
  void close() override { file_.close(); }

 private:
  char delimiter() const { return format_ == TurnFormat::tsv ? '\t' : ','; }

  TurnFormat format_;
  LineWriter file_;
  std::string recording_;
  std::set<std::string> named_;
};

/// Kaldi wants every file sorted, and an utterance's id to start with its speaker. Lhotse takes
/// empty texts only beside segments, and segments only beside texts.
class FolderWriter final : public TurnWriter {
 public:
  explicit FolderWriter(fs::path folder) : folder_(std::move(folder)) {}

  void add(const TurnRow& row) override {
    const std::string speaker = as_word(row.turn.speaker);
    const std::string id = as_word(row.turn.id.empty() ? speaker + "-" + row.name : row.turn.id);
    const std::string file = row.file_id == row.name ? id : as_word(row.file_id);
    tables_["wav.scp"][file] = row.path;
    tables_["reco2dur"][file] = fmt::to_string(row.shape.seconds());
    tables_["segments"][id] =
        fmt::format("{} {:.6f} {:.6f}", file, row.offset, row.offset + row.duration);
    tables_["utt2spk"][id] = speaker;
    tables_["text"][id] = row.turn.text;
  }

  void close() override {
    for (const auto& [id, speaker] : tables_["utt2spk"]) {
      std::string& ids = tables_["spk2utt"][speaker];
      ids.append(ids.empty() ? "" : " ").append(id);
    }
    fs::create_directories(folder_);
    for (const auto& [name, table] : tables_) {
      LineWriter file(folder_ / name);
      for (const auto& [key, value] : table) file.write(fmt::format("{} {}", key, value));
      file.close();
    }
  }

 private:
  fs::path folder_;
  std::map<std::string, std::map<std::string, std::string>> tables_;
};

}  // namespace

std::unique_ptr<TurnWriter> turn_writer(TurnFormat format, const fs::path& path) {
  if (format == TurnFormat::kaldi_folder) return std::make_unique<FolderWriter>(path);
  return std::make_unique<RowsWriter>(format, path);
}

}  // namespace unweave
