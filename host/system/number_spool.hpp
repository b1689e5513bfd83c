#pragma once

#include <map>
#include <vector>

#include "host/system/byte_spool.hpp"

namespace unweave {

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

  struct Page {
    std::vector<std::int64_t> numbers = std::vector<std::int64_t>(kPage, -1);
    std::int64_t count = 0;
    std::int64_t offset = 0;  ///< of a full one, which has no numbers here
  };

  ByteSpool bytes_;
  std::map<std::int64_t, Page> pages_;
};

}  // namespace unweave
