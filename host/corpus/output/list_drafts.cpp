#include "host/corpus/output/list_drafts.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/corpus/output/naming.hpp"
#include "host/io/lists/json_rows.hpp"
#include "host/system/cells.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// A CSV or TSV file that unweave wrote. One that is missing has no rows.
class WrittenTable {
 public:
  explicit WrittenTable(const fs::path& path)
      : delimiter_(path.extension() == ".tsv" ? '\t' : ',') {
    if (std::error_code ignored; fs::is_regular_file(path, ignored))
      lines_.emplace(path, nullptr, "");
    if (!next()) return;
    for (const Cell& cell : cells_) columns.emplace_back(cell.text);
  }

  bool next() {
    row_.clear();
    cells_.clear();
    // A quoted cell may go on in the next line.
    for (std::optional<Line> line; cells_.empty() && lines_ && (line = lines_->next());)
      cells_ = split_cells(row_.append(row_.empty() ? "" : "\n").append(line->text), delimiter_);
    return !cells_.empty();
  }

  std::string value(const std::string& column) const {
    const Cell* own = cell(column);
    return own != nullptr ? without_text_mark(own->value) : "";
  }

  std::string row_with(const std::vector<std::string>& wanted) const {
    std::vector<std::string_view> texts;
    texts.reserve(wanted.size());
    for (const std::string& column : wanted)
      texts.push_back(cell(column) != nullptr ? cell(column)->text : "");
    return fmt::to_string(fmt::join(texts, std::string(1, delimiter_)));
  }
  std::string header_of(const std::vector<std::string>& wanted) const {
    return fmt::to_string(fmt::join(wanted, std::string(1, delimiter_)));
  }

  std::vector<std::string> columns;

 private:
  const Cell* cell(const std::string& column) const {
    const std::size_t n = std::ranges::find(columns, column) - columns.begin();
    return n < std::min(cells_.size(), columns.size()) ? &cells_[n] : nullptr;
  }

  char delimiter_;
  std::optional<Lines> lines_;
  std::string row_;
  std::vector<Cell> cells_;
};

/// Writes the draft anew, with what `write` gives, if that returns true.
void rewrite(const fs::path& draft, const std::function<bool(LineWriter&)>& write) {
  const fs::path merged = draft.parent_path() / ("merged" + draft.extension().native());
  LineWriter file(merged);
  const bool is_changed = write(file);
  file.close();
  if (is_changed) fs::rename(merged, draft);
  fs::remove(merged);
}

/// Another method has other columns of levels, and the table then has both.
void carry_over_table(const fs::path& earlier, const fs::path& draft,
                      const std::function<bool(const WrittenTable&)>& stays) {
  WrittenTable old(earlier);
  bool has_row = false;
  while ((has_row = old.next()) && !stays(old)) {
  }
  if (!has_row) return;
  WrittenTable fresh(draft);
  std::vector<std::string> columns = old.columns;
  for (const std::string& column : fresh.columns) {
    if (!contains(columns, column)) columns.insert(std::ranges::find(columns, "warnings"), column);
  }
  rewrite(draft, [&](LineWriter& file) {
    file.write(old.header_of(columns));
    file.write(old.row_with(columns));
    while (old.next()) {
      if (stays(old)) file.write(old.row_with(columns));
    }
    while (fresh.next()) file.write(fresh.row_with(columns));
    return true;
  });
}

void carry_over_cuts(const fs::path& earlier, const fs::path& draft,
                     const std::set<std::string>& ids) {
  rewrite(draft, [&](LineWriter& file) {
    bool has_any = false;
    for (const fs::path& path : {earlier, draft}) {
      if (!fs::exists(path)) continue;
      Lines lines(path, nullptr, "");
      while (const std::optional<Line> line = lines.next()) {
        if (path == earlier) {
          const Json cut = Json::parse(line->text, nullptr, false);
          if (!cut.contains("id") || !ids.contains(text_of(cut["id"]))) continue;
          has_any = true;
        }
        file.write(line->text);
      }
    }
    return has_any;
  });
}

}  // namespace

fs::path ListDrafts::path_of(const std::string& ending) const {
  fs::create_directory(folder_);
  return folder_ / (name_ + ending);
}

std::set<std::string> ListDrafts::endings() const {
  std::set<std::string> all;
  if (!fs::exists(folder_)) return all;
  for (const fs::directory_entry& file : fs::recursive_directory_iterator(folder_)) {
    if (!file.is_directory())
      all.insert(file.path().lexically_relative(folder_).native().substr(name_.size()));
  }
  return all;
}

void ListDrafts::add_track(const std::string& track) {
  const std::uint64_t hash = hash_of(track);
  tracks_.append({reinterpret_cast<const char*>(&hash), sizeof hash});
}

void ListDrafts::end_own_tracks() {
  tracks_.append(std::string(sizeof(std::uint64_t), '\0'));
}

void for_each_finished_track(const fs::path& table,
                             const std::function<void(const std::string&)>& take) {
  for (WrittenTable rows(table); rows.next();) {
    if (rows.value("error").empty()) take(rows.value("track"));
  }
}

void carry_over_rows(const std::string& prefix, const std::set<std::string>& endings,
                     const IsOfJob& is_of_job, bool of_shards, ListDrafts& drafts) {
  std::set<std::string> tracks;
  std::set<std::string> turns;
  for (const std::string& ending : endings) {
    if (!ending.ends_with(".csv") || ending == std::string(kFailedEnding) + ".csv") continue;
    const bool is_of_inputs = ending == std::string(kLowConfidenceEnding) + ".csv";
    carry_over_table(prefix + ending, drafts.path_of(ending), [&](const WrittenTable& row) {
      const bool is_turn = contains(row.columns, "recording");
      const std::string track = row.value(is_turn ? "recording" : "id");
      std::error_code ignored;
      if (is_of_job(hash_of(track)) || !(is_of_inputs || fs::exists(row.value("path"), ignored)))
        return false;
      tracks.insert(track);
      if (is_turn) turns.insert(row.value("id"));
      return true;
    });
  }
  if (!turns.empty()) carry_over_cuts(prefix + kCutsEnding, drafts.path_of(kCutsEnding), turns);
  if (endings.contains(kTableEnding)) {
    carry_over_table(prefix + kTableEnding, drafts.path_of(kTableEnding),
                     [&](const WrittenTable& row) {
                       const std::string track = row.value("track");
                       if (!row.value("error").empty() || is_of_job(hash_of(track))) return false;
                       if (of_shards) drafts.add_track(track);
                       return of_shards || tracks.contains(track);
                     });
  }
  for (const std::string& track : tracks) drafts.add_track(track);
}

}  // namespace unweave
