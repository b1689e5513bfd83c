#pragma once

#include <sndfile.h>

#include <filesystem>
#include <string>
#include <system_error>

#include "host/system/descriptor.hpp"

namespace unweave {

/// libsndfile on a part of an open file. Its reads and writes pass through here, because it lets
/// some of their failures go unreported.
class SoundFile {
 public:
  /// From byte `start` on. Throws InputError with libsndfile's reason.
  SoundFile(const Descriptor& file, int mode, SF_INFO& info, std::int64_t start = 0);
  /// For reading the formats that have no header, which only a file's name tells.
  SoundFile(const std::filesystem::path& path, SF_INFO& info);
  SoundFile(const SoundFile&) = delete;
  SoundFile& operator=(const SoundFile&) = delete;
  ~SoundFile();

  SNDFILE* get() const { return handle_; }
  /// The bytes after the place that was read last.
  std::int64_t unread() const { return size_ - position_; }
  /// Throws std::system_error if a read or a write has failed.
  void check() const;
  /// Completes the header, and checks.
  void close();

 private:
  static SF_VIRTUAL_IO* callbacks();
  void open(const std::function<SNDFILE*()>& opener);
  // At `position_`.
  std::int64_t read(char* bytes, std::int64_t count) const;
  std::int64_t write(const char* bytes, std::int64_t count);

  const Descriptor* file_ = nullptr;
  bool is_written_ = false;
  /// The first bytes, since libsndfile reads a header field by field, and writes it three times.
  std::string head_;
  std::int64_t start_ = 0;
  std::int64_t size_ = 0;
  std::int64_t position_ = 0;
  std::error_code error_;
  SNDFILE* handle_ = nullptr;
};

}  // namespace unweave
