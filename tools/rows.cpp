#include "tools/rows.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "host/system/cells.hpp"
#include "host/system/text.hpp"
#include "tools/streams.hpp"
#include "unweave/error.hpp"

namespace unweave::cli {
namespace {

std::string text_of(const JsonValue& value) {
  return std::visit(
      [](const auto& held) {
        if constexpr (requires { held.begin(); } &&
                      !std::is_same_v<decltype(held), const std::string&>) {
          return fmt::to_string(fmt::join(held, " "));
        } else {
          return fmt::format("{}", held);
        }
      },
      value);
}

std::string table_cell(const JsonValue& value) {
  const double* number = std::get_if<double>(&value);
  if (number == nullptr) return one_line(text_of(value));
  return std::isnan(*number) ? "-" : fmt::format("{:.2f}", *number);
}

std::string csv_cell(const JsonValue& value) {
  if (const double* number = std::get_if<double>(&value); number != nullptr && std::isnan(*number))
    return "";
  const std::string* text = std::get_if<std::string>(&value);
  return cell_text(text != nullptr ? kept_as_text(*text) : text_of(value), ',');
}

}  // namespace

Fields joined(Fields first, const Fields& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::string json_line(const Fields& fields) {
  nlohmann::ordered_json object;
  for (const auto& field : fields) {
    std::visit([&](const auto& value) { object[field.first] = value; }, field.second);
  }
  return object.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

void print_json(const Fields& fields) {
  fmt::print("{}", json_line(fields));
  flush_output();
}

void Rows::check() const {
  if (json && csv) throw UsageError("--json and --csv exclude each other");
}

void Rows::add(const Fields& fields) {
  if (json) return print_json(fields);
  if (header_.empty()) {
    for (const auto& [name, value] : fields) {
      header_.push_back(name);
      numeric_.push_back(!std::holds_alternative<std::string>(value));
    }
    if (csv) fmt::print("{}\n", fmt::join(header_, ","));
  }
  std::vector<std::string> row;
  for (const auto& [name, value] : fields) row.push_back(csv ? csv_cell(value) : table_cell(value));
  if (csv) return fmt::print("{}\n", fmt::join(row, ","));
  cells_.push_back(std::move(row));
}

void Rows::add_gap() {
  if (!cells_.empty()) cells_.emplace_back();
}

void Rows::finish() const {
  if (cells_.empty()) return;
  // A column with nothing in it is left out.
  std::vector<std::size_t> widths(header_.size());
  for (const std::vector<std::string>& row : cells_) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (!row[i].empty() && row[i] != "-")
        widths[i] = std::max({widths[i], row[i].size(), header_[i].size()});
    }
  }
  const auto print = [&](const std::vector<std::string>& row) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (widths[i] > 0)
        line += fmt::format(fmt::runtime(numeric_[i] ? "{:>{}}  " : "{:<{}}  "), row[i], widths[i]);
    }
    fmt::print("{}\n", line.substr(0, line.find_last_not_of(' ') + 1));
  };
  print(header_);
  for (const std::vector<std::string>& row : cells_) print(row);
}

}  // namespace unweave::cli
