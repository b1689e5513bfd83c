#pragma once

#include "tools/json.hpp"

namespace unweave::cli {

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
