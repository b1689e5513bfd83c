#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/system/byte_spool.hpp"

struct gzFile_s;  // NOLINT(readability-identifier-naming): zlib's own name

namespace unweave {

constexpr std::size_t kLongestLine = 4 << 20;

struct Line {
  std::string text;  ///< without its ending
  std::int64_t number = 0;

  /// Neither empty nor a comment, which starts with "# ".
  bool is_filled() const;
};

/// A text file as people save it: gzipped or not, in UTF-8 or UTF-16, with any line endings. What
/// is not text throws UsageError, which names the file.
class Lines {
 public:
  /// "-" is standard input. Messages put `flag` before the path.
  explicit Lines(std::filesystem::path path, CancellationPoint cancellation_point = {},
                 std::string flag = "--list ");
  Lines(Lines&&) noexcept;
  ~Lines();

  const std::filesystem::path& path() const { return path_; }
  bool is_gzipped() const;

  std::optional<Line> next();

  std::optional<Line> next_filled();
  /// The first `count` filled lines that are still to come.
  std::vector<Line> peek(std::size_t count);

  /// Throws UsageError. Line 0 stands for the whole file.
  [[noreturn]] void refuse(std::int64_t line, const std::string& cause) const;

 private:
  class Text;
  /// A place in the text, which is cheap to copy.
  struct Cursor {
    std::shared_ptr<const std::string> piece = std::make_shared<std::string>();
    std::size_t used = 0;
    std::int64_t ahead_used = 0;
    bool after_return = false;
    std::int64_t lines = 0;
  };

  void load_piece(Cursor& at);
  std::optional<Line> read(Cursor& at);

  std::filesystem::path path_;
  CancellationPoint cancellation_point_;
  std::string flag_;
  std::unique_ptr<Text> text_;
  Cursor cursor_;
  ByteSpool ahead_;  ///< what `peek` has read beyond the cursor's piece, which may be of any length
};

/// Writes such a file in UTF-8, gzipped if its name ends in ".gz". Throws std::system_error.
class LineWriter {
 public:
  explicit LineWriter(const std::filesystem::path& path);

  void write(std::string_view line);
  void close();

 private:
  Descriptor file_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> stream_;
};

}  // namespace unweave
