#pragma once

#include <map>
#include <vector>

#include "host/system/descriptor.hpp"

namespace unweave {

/// Bytes that are only added to. All but the last megabyte lie in a temporary file, which few bytes
/// never need. Failures throw as Descriptor and scratch_file do.
class ByteSpool {
 public:
  ByteSpool() = default;
  explicit ByteSpool(std::filesystem::path folder) : folder_(std::move(folder)) {}
  std::int64_t size() const { return spilled_ + std::ssize(recent_); }
  void append(std::string_view bytes);
  /// Fewer at the end.
  std::string read_at(std::int64_t offset, std::int64_t count) const;

 private:
  std::filesystem::path folder_;
  Descriptor file_;
  std::int64_t spilled_ = 0;
  std::string recent_;
};

/// A number for each position, each set once and roughly in order. Only the pages that are not full
/// stay in memory. Failures throw as in ByteSpool.
class NumberSpool {
 public:
  explicit NumberSpool(std::filesystem::path folder) : bytes_(std::move(folder)) {}

  void set(std::int64_t position, std::int64_t number);
  /// −1 if it was not set.
  std::int64_t get(std::int64_t position) const;

 private:
  static constexpr std::int64_t kPage = 1024;
  static constexpr std::int64_t kBytes = sizeof(std::int64_t);

  struct Page {
    std::vector<std::int64_t> numbers = std::vector<std::int64_t>(kPage, -1);
    std::int64_t count = 0;
    std::int64_t offset = 0;  ///< of a full one, which has no numbers here
  };

  ByteSpool bytes_;
  std::map<std::int64_t, Page> pages_;
};

}  // namespace unweave
