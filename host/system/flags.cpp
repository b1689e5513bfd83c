#include "host/system/flags.hpp"

#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {

std::int64_t parse_whole(const std::string& flag, const std::string& text, std::int64_t lowest,
                         std::int64_t highest) {
  const std::optional<std::int64_t> value = number_in<std::int64_t>(text);
  if (!value || *value < lowest || *value > highest) {
    throw UsageError(fmt::format("{} must be a whole number from {} to {}, not '{}'", flag, lowest,
                                 highest, text));
  }
  return *value;
}

std::vector<std::string> parse_selection(const std::string& flag, const std::string& text) {
  if (text.empty()) throw UsageError(flag + " names nothing; leave it out for the default");
  return split_list(text);
}

double parse_number(const std::string& flag, const std::string& text) {
  const std::optional<double> value = number_in<double>(text);
  if (!value || !std::isfinite(*value))
    throw UsageError(fmt::format("{} must be a number, not '{}'", flag, text));
  return *value;
}

std::vector<std::string> split_list(const std::string& text) {
  std::vector<std::string> items;
  std::istringstream list(text);
  for (std::string item; std::getline(list, item, ',');) items.push_back(item);
  return items;
}

}  // namespace unweave
