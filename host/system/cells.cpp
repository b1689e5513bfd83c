#include "host/system/cells.hpp"

#include <algorithm>

#include "host/system/text.hpp"

namespace unweave {
namespace {

constexpr auto kNone = std::string_view::npos;

/// The quote that closes the one at `open`, past any that are doubled.
std::size_t closing_quote(std::string_view row, std::size_t open) {
  std::size_t close = row.find('"', open + 1);
  while (close != kNone && row.substr(close).starts_with("\"\"")) close = row.find('"', close + 2);
  return close;
}

std::string undoubled(std::string_view text) {
  std::string value;
  for (std::size_t i = 0; i < text.size(); i += text[i] == '"' ? 2 : 1) value += text[i];
  return value;
}

/// Apostrophes are looked past, so that a name which starts with one comes back as it was.
bool starts_formula(std::string_view value) {
  const std::size_t first = value.find_first_not_of("' \t\r\n");
  return first != kNone && std::string_view("=+-@").find(value[first]) != kNone && value != "-";
}

}  // namespace

std::string kept_as_text(const std::string& value) {
  return starts_formula(value) ? '\'' + value : value;
}

std::string without_text_mark(const std::string& value) {
  return value.starts_with('\'') && starts_formula(value) ? value.substr(1) : value;
}

std::vector<Cell> split_cells(std::string_view row, char delimiter, bool every_delimiter) {
  const auto end_from = [&](std::size_t at) {
    return std::min(row.find(delimiter, at), row.size());
  };
  std::vector<Cell> cells;
  for (std::size_t first = 0, end = 0; first <= row.size(); first = end + 1) {
    end = end_from(first);
    std::string value(trimmed(row.substr(first, end - first)));
    if (value.starts_with('"')) {
      const std::size_t open = row.find('"', first);
      const std::size_t close = closing_quote(row, open);
      if (close == kNone && !every_delimiter) return {};
      if (close != kNone && (!every_delimiter || close < end) &&
          trimmed(row.substr(close + 1, end_from(close) - close - 1)).empty()) {
        end = end_from(close);
        value = undoubled(row.substr(open + 1, close - open - 1));
      }
    }
    cells.push_back({std::move(value), row.substr(first, end - first)});
  }
  return cells;
}

std::string cell_text(const std::string& value, char delimiter) {
  if (value.find_first_of({delimiter, '"', '\n', '\r'}) == kNone && trimmed(value) == value)
    return value;
  std::string text = "\"";
  for (const char c : value) text.append(c == '"' ? 2 : 1, c);
  return text + '"';
}

}  // namespace unweave
