#include "host/corpus/output/track_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/system/cells.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

/// Without tabs and line breaks, so that `cut` and `awk` read the table as a spreadsheet does.
std::string text_cell(const std::string& text) {
  return cell_text(kept_as_text(one_line(text)), '\t');
}

std::string number_cell(std::optional<double> number, int decimals) {
  return number ? fmt::format("{:.{}f}", *number, decimals) : "";
}

std::string joined(const Names& texts, std::string_view between) {
  return fmt::to_string(fmt::join(texts, between));
}

}  // namespace

std::string TrackTable::header() const {
  Names levels;
  for (const std::string& stem : stems_) levels.push_back(text_cell(stem + "_db"));
  return fmt::format(
      "track\tmethod\tconfidence\tdoubt\t{}\twarnings\terror\tspeech\tsnr_db\ttalkers\tfurther_db",
      stems_.empty() ? "levels_db" : joined(levels, "\t"));
}

std::string TrackTable::levels_without_columns(const TrackReport& track) const {
  Names levels;
  for (const auto& [stem, level] : track.levels) {
    if (!contains(stems_, stem)) levels.push_back(fmt::format("{}={:.2f}", stem, level));
  }
  return text_cell(joined(levels, "; "));
}

Names TrackTable::levels_of(const TrackReport& track) const {
  if (stems_.empty()) return {levels_without_columns(track)};
  Names cells;
  for (const std::string& stem : stems_) {
    const auto level = track.levels.find(stem);
    cells.push_back(level == track.levels.end() ? "" : fmt::format("{:.2f}", level->second));
  }
  return cells;
}

std::string TrackTable::cells_of(const TrackReport& track, const Names& warnings) const {
  return fmt::format("{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}\t{}", text_cell(track.method),
                     number_cell(track.confidence, 3), text_cell(track.doubt),
                     joined(levels_of(track), "\t"), text_cell(joined(warnings, " | ")),
                     text_cell(track.error), number_cell(track.speech, 3),
                     number_cell(track.snr_db, 1), number_cell(track.talkers, 0),
                     stems_.empty() ? "" : levels_without_columns(track));
}

std::string TrackTable::cells_of_failure(const std::string& error) const {
  return cells_of({{}, {}, {}, error}, {});
}

std::string TrackTable::row(const std::string& track, const std::string& cells) {
  return text_cell(track) + '\t' + cells;
}

}  // namespace unweave
