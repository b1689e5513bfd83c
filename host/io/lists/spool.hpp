#pragma once

#include "host/io/lists/entry.hpp"
#include "host/system/byte_spool.hpp"

namespace unweave {

/// Entries kept in a temporary file, so that millions of them take no memory and a list is read
/// only once. Throws UsageError if that file cannot be written.
class EntrySpool {
 public:
  void add(const Entry& entry);
  /// Where the next entry will lie.
  std::int64_t end() const { return bytes_.size(); }

  class Reader {
   public:
    explicit Reader(const EntrySpool& spool, std::int64_t offset = 0)
        : spool_(&spool), offset_(offset) {}
    /// The caller knows how many there are.
    Entry next();
    /// Of the next one.
    std::int64_t offset() const {
      return offset_ - std::ssize(buffer_) + static_cast<std::int64_t>(used_);
    }

   private:
    void take(void* bytes, std::size_t count);

    const EntrySpool* spool_;
    std::string buffer_;
    std::size_t used_ = 0;
    std::int64_t offset_;
  };

 private:
  ByteSpool bytes_;
};

}  // namespace unweave
