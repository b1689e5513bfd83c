#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace unweave {

/// XXH3, which is the same on every machine and in every release.
std::uint64_t hash_of(std::string_view bytes);

/// The same, of bytes that come piece by piece.
class Hasher {
 public:
  Hasher();
  void add(const void* bytes, std::size_t count);
  /// Sixteen hexadecimal digits.
  std::string text() const;

 private:
  std::shared_ptr<void> state_;
};

}  // namespace unweave
