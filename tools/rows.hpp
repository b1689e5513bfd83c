// Results on standard output, as JSON lines, CSV or a table.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace unweave::cli {

using JsonValue = std::variant<bool, std::int64_t, double, std::string, std::vector<double>,
                               std::vector<std::string>, std::map<std::string, double>>;
using Fields = std::vector<std::pair<std::string, JsonValue>>;

Fields joined(Fields first, const Fields& second);
/// One object on one line. A number that is not finite becomes null.
std::string json_line(const Fields& fields);
/// That line, on standard output.
void print_json(const Fields& fields);

/// Prints rows with the same fields on standard output: as an aligned table once they are all
/// there, or one by one as JSON lines or CSV.
class Rows {
 public:
  bool json = false;
  bool csv = false;

  bool is_table() const { return !json && !csv; }
  /// Throws UsageError if both formats are asked for.
  void check() const;
  void add(const Fields& fields);
  /// An empty line, in a table.
  void add_gap();
  void finish() const;

 private:
  std::vector<std::string> header_;
  std::vector<bool> numeric_;
  std::vector<std::vector<std::string>> cells_;
};

}  // namespace unweave::cli
