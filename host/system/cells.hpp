// The cells of CSV and TSV rows.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace unweave {

struct Cell {
  std::string value;
  std::string_view text;  ///< as it stands in the row
};

/// None if the row ends within a quoted cell, which then goes on in the next line. A quote that
/// does not close at the end of its cell is an ordinary character. With `every_delimiter`, so is
/// one that is still open at a delimiter or at the end.
std::vector<Cell> split_cells(std::string_view row, char delimiter, bool every_delimiter = false);

/// With an apostrophe in front if a spreadsheet would take it for a formula.
std::string kept_as_text(const std::string& value);
/// The inverse of that.
std::string without_text_mark(const std::string& value);

/// Quoted if it has to be.
std::string cell_text(const std::string& value, char delimiter);

}  // namespace unweave
