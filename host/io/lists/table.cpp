// CSV and TSV, with a header row.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <regex>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/list.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/cells.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

struct Columns {
  Line header;
  char delimiter = ',';
  std::vector<std::string> names = {};
};

std::vector<std::string> values_of(const std::vector<Cell>& cells) {
  std::vector<std::string> values(cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) values[i] = cells[i].value;
  return values;
}

bool are_empty(std::span<const std::string> values) {
  return std::ranges::all_of(values, [](const std::string& value) { return value.empty(); });
}

/// Of the rows above the first audio file, the widest that names a column of paths. The others are
/// titles.
std::optional<Columns> find_columns(Lines& lines) {
  constexpr std::size_t kLookedAt = 20;
  std::optional<Columns> best;
  for (const Line& line : lines.peek(kLookedAt)) {
    bool is_data = false;
    std::optional<Columns> widest = best;
    for (const char delimiter : {',', '\t', ';', '|'}) {
      std::vector<std::string> names = values_of(split_cells(line.text, delimiter));
      is_data = is_data || std::any_of(names.begin(), names.end(), is_audio_name);
      if (names.size() > (widest ? widest->names.size() : 0) && find_field(names, Field::path))
        widest = {line, delimiter, std::move(names)};
    }
    if (is_data) break;
    best = std::move(widest);
    if (best && best->names.size() > 1) break;
  }
  return best;
}

class TableList final : public List {
 public:
  TableList(Lines lines, Columns columns)
      : lines_(std::move(lines)),
        columns_(std::move(columns)),
        path_(find_field(columns_.names, Field::path).value_or(0)),
        id_(find_field(columns_.names, Field::id)),
        offset_(find_field(columns_.names, Field::offset)),
        duration_(find_field(columns_.names, Field::duration)) {
    path = lines_.path();
    extension = columns_.delimiter == '\t' ? ".tsv" : ".csv";
    if (columns_.delimiter == '\t') turn_format = TurnFormat::tsv;
    header = columns_.header.text;
    if (const auto start = find_field(columns_.names, Field::start_in_seconds); start && !offset_) {
      offset_ = start;
      end_ = find_field(columns_.names, Field::end);
    }
    if (!offset_) find_sample_columns();
    if (!offset_ && !first_sample_) find_columns_of_seconds();
    if (!offset_ && !first_sample_ && find_field(columns_.names, Field::start))
      notices.push_back(
          path.string() +
          ": its starts may be those of clips that are cut already, so whole files are separated; "
          "columns start_seconds and end, offset and duration, or start_sample and stop_sample "
          "would cut them");
  }

  void read(const std::function<void(Entry)>& take) override {
    while (std::optional<Line> line = lines_.next()) {
      if (line->number <= columns_.header.number || trimmed(line->text).empty()) continue;
      const std::vector<std::string> values = complete(*line);
      if (are_empty(values) || values == columns_.names) continue;
      if (!line->is_filled() && !(path_ < values.size() && is_audio_name(values[path_]))) continue;
      take(entry_of_row(*line, [&](Entry& entry) { fill(entry, values); }));
    }
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    std::vector<std::string> texts;
    const bool bare = is_bare(entry.row);
    for (const Cell& cell : split_cells(entry.row, columns_.delimiter, bare)) {
      // A stray quote might pair up with another once a cell between them has changed.
      const bool stray = !bare && cell.value.starts_with('"');
      texts.emplace_back(stray ? cell_text(cell.value, columns_.delimiter) : cell.text);
    }
    texts.resize(std::max(texts.size(), columns_.names.size()));
    texts[path_] = cell_text(stem != nullptr ? stem->path : entry.sources.front().location,
                             columns_.delimiter);
    if (stem != nullptr && entry.segment && offset_) texts[*offset_] = '0';
    for (const std::optional<std::size_t> column : {duration_, end_}) {
      if (stem != nullptr && entry.segment && column)
        texts[*column] = fmt::to_string(stem->shape.seconds());
    }
    for (std::size_t column = 0; stem != nullptr && column < columns_.names.size(); ++column) {
      if (contains({"sample_rate", "sampling_rate"}, lower_case(columns_.names[column])))
        texts[column] = fmt::to_string(stem->shape.sample_rate);
    }
    if (stem != nullptr && first_sample_ && end_sample_) {
      texts[*first_sample_] = '0';
      texts[*end_sample_] = fmt::to_string(stem->shape.frames);
    }
    return fmt::to_string(fmt::join(texts, std::string(1, columns_.delimiter)));
  }

 private:
  /// A spreadsheet may write 16000 as "16 000" or "16,000". One that has a decimal comma does not
  /// also put commas between its cells. "16.000" stays a time in seconds.
  Segment samples_between(std::string start, std::string stop) const {
    static const std::regex kGrouped("\\d{1,3}((,|'| |\u00a0|\u202f)\\d{3}){1,5}");
    constexpr std::size_t kLongest = 33;
    for (std::string* count : {&start, &stop}) {
      const bool may_be_decimal =
          columns_.delimiter != ',' && count->find(',') != std::string::npos;
      if (!may_be_decimal && count->size() <= kLongest && std::regex_match(*count, kGrouped))
        std::erase_if(*count, [](char c) { return c < '0' || c > '9'; });
    }
    return segment_of_samples(start, stop);
  }

  /// SpeechBrain's `start` and `stop` are in samples. Other tables have seconds under those names,
  /// and then none of the first rows spans a large whole number.
  void find_sample_columns() {
    constexpr double kLeastSamples = 1000;
    constexpr std::size_t kLookedAt = 22;
    first_sample_ = find_field(columns_.names, Field::first_sample);
    end_sample_ = find_field(columns_.names, Field::end_sample);
    if (first_sample_ && end_sample_) return;
    first_sample_ = end_sample_ = std::nullopt;
    const auto start = find_field(columns_.names, Field::start);
    const auto stop = find_field(columns_.names, Field::stop);
    if (!start || !stop) return;
    for (const Line& line : lines_.peek(kLookedAt)) {
      const std::vector<std::string> values = values_of(split_cells(line.text, columns_.delimiter));
      if (line.number <= columns_.header.number || values.size() <= std::max(*start, *stop))
        continue;
      try {
        if (samples_between(values[*start], values[*stop]).duration < kLeastSamples) continue;
      } catch (const InputError&) {
        continue;
      }
      first_sample_ = start;
      end_sample_ = stop;
    }
  }

  /// A `start` may also say where a clip was cut from. It does not if one file has several.
  void find_columns_of_seconds() {
    constexpr std::size_t kLookedAt = 1000;
    constexpr double kLongestSeconds = 1000;  // more would be milliseconds
    const auto start = find_field(columns_.names, Field::start);
    const auto end = find_field(columns_.names, Field::end);
    if (!start || (!end && !duration_)) return;
    std::map<std::string, std::string> starts;
    static const std::regex kGrouped(R"(\d{1,3}(\.\d{3}){1,4})");
    bool is_of_parts = false;
    bool are_all_grouped = true;
    for (const Line& line : lines_.peek(kLookedAt)) {
      const std::vector<std::string> values =
          values_of(split_cells(line.text, columns_.delimiter, is_bare(line.text)));
      if (line.number <= columns_.header.number || values.size() < columns_.names.size()) continue;
      const std::string& own = values[*start];
      is_of_parts = is_of_parts || starts.emplace(values[path_], own).first->second != own;
      are_all_grouped =
          are_all_grouped && end && std::regex_match(values[*end].substr(0, 32), kGrouped);
      try {
        const double length = end ? seconds_in(values[*end], "end") - seconds_in(own, "start")
                                  : seconds_in(values[*duration_], "duration");
        if (length >= kLongestSeconds && std::isfinite(length)) return;
      } catch (const InputError&) {
        continue;  // that row fails by itself
      }
    }
    if (!is_of_parts) return;
    if (are_all_grouped && columns_.delimiter == ';' && find_field(columns_.names, Field::stop))
      lines_.refuse(0,
                    "a stop such as 16.000 may be seconds or samples; call the columns offset and "
                    "duration, or write the samples without points");
    offset_ = start;
    end_ = end;
    // A few of its rows might no longer show that they are parts.
    std::vector<std::string> names = columns_.names;
    for (std::string& own : names) own = cell_text(own, columns_.delimiter);
    names.at(*start) = "start_seconds";
    header_of_inputs = fmt::to_string(fmt::join(names, std::string(1, columns_.delimiter)));
  }

  double seconds_in(std::string text, const std::string& what) const {
    // Spreadsheets put semicolons between cells where the comma is the decimal mark.
    // With other marks, 1,500 may also be a grouped number.
    static const std::regex kGrouped(R"([1-9]\d{0,2},\d{3})");
    constexpr std::size_t kLongestGrouped = 7;
    if (columns_.delimiter == ';' || text.size() > kLongestGrouped ||
        !std::regex_match(text, kGrouped))
      std::ranges::replace(text, ',', '.');
    return parse_seconds(text, what);
  }

  /// Spreadsheets quote TSV as they do CSV, but Common Voice leaves a transcript's quotes as they
  /// are. A row whose tabs give just the header's columns is of that kind.
  bool is_bare(const std::string& row) const {
    return columns_.delimiter == '\t' && row.find('\n') == std::string::npos &&
           std::count(row.begin(), row.end(), '\t') + 1 == std::ssize(columns_.names);
  }

  /// Adds the lines that a quoted cell goes on in.
  std::vector<std::string> complete(Line& line) {
    constexpr int kMostLines = 1000;
    if (is_bare(line.text)) {
      const std::vector<Line> next = lines_.peek(1);
      if (next.empty() || is_bare(next.front().text) || !split_cells(line.text, '\t').empty())
        return values_of(split_cells(line.text, '\t', true));
    }
    for (int count = 1;; ++count) {
      const std::vector<Cell> cells = split_cells(line.text, columns_.delimiter);
      // A stray quote would otherwise swallow the rows up to the next one.
      const bool stray = std::any_of(cells.begin(), cells.end(), [](const Cell& cell) {
        return cell.text.find('\n') != std::string::npos && cell.value == trimmed(cell.text);
      });
      if (!cells.empty() && !stray) return values_of(cells);
      const std::optional<Line> more = lines_.next();
      if (stray || !more || count == kMostLines || line.text.size() > kLongestLine)
        lines_.refuse(line.number, "a quote opens here and is not closed");
      line.text.append("\n").append(more->text);
    }
  }

  void fill(Entry& entry, const std::vector<std::string>& values) const {
    const std::size_t width = columns_.names.size();
    if (values.size() > width && !are_empty(std::span(values).subspan(width)))
      throw InputError(fmt::format(
          "it has {} cells, and the header has {}; a cell with a '{}' in it needs quotes",
          values.size(), width, columns_.delimiter));
    const auto cell = [&](std::optional<std::size_t> column) {
      const std::string value = column && *column < values.size() ? values[*column] : "";
      return header == kNamedInputsHeader ? without_text_mark(value) : value;
    };
    const auto seconds = [&](std::optional<std::size_t> column, const std::string& what) {
      const std::string text = cell(column);
      return text.empty() ? std::nullopt : std::optional(seconds_in(text, what));
    };
    entry.id = cell(id_);
    entry.sources = {file_source(without_data_root(cell(path_)))};
    if (first_sample_) entry.segment = samples_between(cell(first_sample_), cell(end_sample_));
    const auto end = seconds(end_, "end");
    if (const auto offset = end ? seconds_in(cell(offset_), "start") : seconds(offset_, "offset")) {
      entry.segment =
          checked_segment(*offset, end ? end_of(*end, -*offset) : seconds(duration_, "duration"));
    }
  }

  Lines lines_;
  Columns columns_;
  std::size_t path_;
  std::optional<std::size_t> id_;
  std::optional<std::size_t> offset_;
  std::optional<std::size_t> duration_;
  std::optional<std::size_t> end_;
  std::optional<std::size_t> first_sample_;
  std::optional<std::size_t> end_sample_;
};

}  // namespace

bool has_table_header(Lines& lines) {
  const std::optional<Columns> columns = find_columns(lines);
  return columns && columns->names.size() > 1;
}

std::unique_ptr<List> table_list(Lines lines) {
  if (std::optional<Columns> columns = find_columns(lines))
    return std::make_unique<TableList>(std::move(lines), std::move(*columns));
  const std::vector<Line> first = lines.peek(2);
  const auto has_cells = [](const Line& line) {
    return line.text.find_first_of(",;\t|") != std::string::npos;
  };
  if (std::any_of(first.begin(), first.end(), has_cells))
    lines.refuse(0,
                 "no header row names a column of audio files; call that column path, "
                 "audio_filepath or wav");
  return plain_list(std::move(lines));
}

}  // namespace unweave
