// Tar files, gzipped or not, from their start to their end.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "host/system/descriptor.hpp"
#include "kernels/batch.hpp"
#include "unweave/error.hpp"

struct archive;  // NOLINT(readability-identifier-naming): libarchive's own name

namespace unweave {

struct TarMember {
  enum class Kind { file, hard_link, symbolic_link };

  std::string name;
  Index offset = 0;  ///< of its bytes, after any gzip is undone
  Index size = 0;
  /// Of a sparse file: the parts that are stored, one after the other. All else is zeros.
  std::vector<IndexRange> pieces = {};
  Kind kind = Kind::file;
  std::string target = {};  ///< of a link
};

/// Some of the bytes that were read so far are wrong, and nothing says which.
class DamagedGzip : public InputError {
 public:
  DamagedGzip() : InputError("the shard is damaged: its gzip data fails its checks") {}
};

/// Changes when a file is written to, or another takes its name.
std::string identity_of(const struct stat& status);

/// It reads on past an end mark, so tars that were joined are one. Throws InputError with the cause
/// alone, DamagedGzip or Unavailable.
class TarReader {
 public:
  explicit TarReader(const std::filesystem::path& path);
  TarReader(const TarReader&) = delete;
  TarReader& operator=(const TarReader&) = delete;
  ~TarReader();

  const std::string& identity() const { return identity_; }
  /// The next file or link.
  std::optional<TarMember> next();
  /// Passes over that member, and sees that its bytes are all there.
  void skip();
  /// Hands them over piece by piece, with zeros for any holes.
  void read(const std::function<void(std::string_view)>& take);
  /// Whether a damaged header was passed over since the last call.
  bool has_skipped_damage() { return std::exchange(skipped_damage_, false); }

 private:
  class Bytes;

  void start();
  /// After a block of zeros, which may be an end mark or a lost header. False if nothing follows.
  bool start_after_zeros();
  Index position() const;
  [[noreturn]] void fail() const;

  std::unique_ptr<Bytes> bytes_;
  std::string identity_;
  std::unique_ptr<archive, int (*)(archive*)> archive_;
  Index start_ = 0;  ///< where `archive_` began to read
  Index size_ = 0;   ///< of the last member
  Index end_of_members_ = 0;
  bool skipped_damage_ = false;
};

/// The same members give the same bytes. It is gzipped if `name` ends so. Throws std::system_error.
class TarWriter {
 public:
  TarWriter(const std::filesystem::path& path, const std::filesystem::path& name);

  /// Its bytes follow by `write`.
  void begin(const TarMember& member);
  void write(std::string_view bytes);
  void add(const std::string& name, std::string_view bytes);
  /// The member that `from` has just given.
  void copy(const TarMember& member, TarReader& from);
  /// Flushes it to the disk.
  void close();

 private:
  void check(bool has_worked) const;

  Descriptor file_;
  std::unique_ptr<archive, int (*)(archive*)> archive_;
};

}  // namespace unweave
