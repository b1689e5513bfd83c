#pragma once

#include <deque>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/system/descriptor.hpp"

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
  /// "-" is standard input.
  explicit Lines(std::filesystem::path path, Checkpoint checkpoint = {});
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
  std::optional<Line> read();

  std::filesystem::path path_;
  Checkpoint checkpoint_;
  std::unique_ptr<Text> text_;
  std::string buffer_;
  std::size_t used_ = 0;
  bool after_return_ = false;
  std::int64_t count_ = 0;
  std::deque<Line> ahead_;
};

/// Writes such a file in UTF-8, gzipped if its name ends in ".gz". Throws std::system_error.
class LineWriter {
 public:
  explicit LineWriter(const std::filesystem::path& path);

  void write(std::string_view line);
  void close();

 private:
  std::filesystem::path path_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_;
};

}  // namespace unweave
