#pragma once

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

}  // namespace unweave
