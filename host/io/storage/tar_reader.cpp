#include <archive.h>
#include <archive_entry.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <system_error>

#include "host/io/storage/tar.hpp"
#include "host/system/unavailable.hpp"

namespace unweave {
namespace {

constexpr Index kBlock = 512;
constexpr Index kEndMark = 2 * kBlock;
constexpr Index kBytesAtOnce = 1 << 16;

/// Whether zeros are what a writer leaves at the end of a tar: an end mark, and perhaps padding up
/// to the record of GNU tar or to ours.
bool is_end_of_tar(IndexRange zeros) {
  return zeros.count == kEndMark || (zeros.count > kEndMark && (zeros.end() % (20 * kBlock) == 0 ||
                                                                zeros.end() % kBytesAtOnce == 0));
}

}  // namespace

std::string identity_of(const struct stat& status) {
  return fmt::format("{} {} {}.{}", status.st_ino, status.st_size, status.st_mtim.tv_sec,
                     status.st_mtim.tv_nsec);
}

/// The file without its gzip. zlib undoes that, since libarchive would not check its checksum.
class TarReader::Bytes {
 public:
  explicit Bytes(const std::filesystem::path& path) : file(path, O_RDONLY | O_NONBLOCK) {
    if (!S_ISREG(file.status().st_mode)) throw InputError("a shard must be an ordinary file");
    if (file.read_at(0, 2) != "\x1f\x8b") return;
    gzip.reset(gzdopen(fcntl(file.number(), F_DUPFD_CLOEXEC, 0), "rb"));
    if (!gzip) throw std::system_error(errno, std::generic_category());
    gzbuffer(gzip.get(), kBytesAtOnce / 2);
  }

  /// Some from `position` on, which moves past them. None at the end, or with a `failure`.
  std::string_view take() noexcept try {
    if (position >= buffered_.end()) load();
    const Index first = std::exchange(position, buffered_.end()) - buffered_.first;
    return {buffer_.data() + first, static_cast<std::size_t>(buffered_.count - first)};
  } catch (const std::system_error& error) {
    failure = std::make_exception_ptr(Unavailable(error.code().message()));
    return {};
  } catch (...) {
    failure = std::current_exception();
    return {};
  }

  Descriptor file;
  std::unique_ptr<gzFile_s, int (*)(gzFile)> gzip{nullptr, gzclose};
  Index position = 0;  ///< it may go back within what `take` gave last, and without gzip also ahead
  std::exception_ptr failure;

 private:
  void load() {
    if (!gzip) {
      buffered_ = {position, file.read_at(position, buffer_.data(), kBytesAtOnce)};
      return;
    }
    const int count = gzread(gzip.get(), buffer_.data(), kBytesAtOnce);
    int status = Z_OK;
    gzerror(gzip.get(), &status);
    if (status == Z_ERRNO) throw std::system_error(errno, std::generic_category());
    if (count < 0) throw DamagedGzip();
    if (count == 0 && status == Z_BUF_ERROR) throw InputError("the shard is cut short");
    buffered_ = {position, count};
  }

  std::string buffer_ = std::string(kBytesAtOnce, '\0');
  IndexRange buffered_;
};

TarReader::TarReader(const std::filesystem::path& path) try
    : bytes_(std::make_unique<Bytes>(path)),
      identity_(identity_of(bytes_->file.status())),
      archive_(nullptr, archive_read_free) {
  start();
} catch (const std::system_error& error) {
  throw Unavailable(error.code().message());
}

TarReader::~TarReader() = default;

void TarReader::start() {
  start_ = bytes_->position;
  archive_.reset(archive_read_new());
  if (!archive_) throw std::bad_alloc();
  // Without a guess at the format, a damaged first header costs only its own member.
  archive_read_set_format(archive_.get(), ARCHIVE_FORMAT_TAR);
  const auto read = [](archive*, void* own, const void** data) -> la_ssize_t {
    const std::string_view piece = static_cast<Bytes*>(own)->take();
    *data = piece.data();
    return static_cast<Bytes*>(own)->failure ? -1 : std::ssize(piece);
  };
  const auto skip = [](archive*, void* own, la_int64_t count) -> la_int64_t {
    Bytes& bytes = *static_cast<Bytes*>(own);
    if (bytes.gzip) return 0;
    bytes.position += count;
    return count;
  };
  if (archive_read_open2(archive_.get(), bytes_.get(), nullptr, read, skip, nullptr) != ARCHIVE_OK)
    fail();
}

Index TarReader::position() const {
  return start_ + archive_filter_bytes(archive_.get(), 0);
}

void TarReader::fail() const {
  if (bytes_->failure) std::rethrow_exception(bytes_->failure);
  const char* reason = archive_error_string(archive_.get());
  throw InputError(std::string("the shard is cut short or damaged") +
                   (reason != nullptr ? std::string(" (") + reason + ")" : ""));
}

bool TarReader::start_after_zeros() {
  constexpr Index kMostPadding = (1 << 20) + kEndMark;
  if (position() < end_of_members_ + kBlock) {
    if (bytes_->failure) fail();
    throw InputError("the shard is cut short (it has no end mark)");
  }
  bytes_->position = position();
  for (std::string_view piece; !(piece = bytes_->take()).empty();) {
    const std::size_t first = piece.find_first_not_of('\0');
    if (first == std::string_view::npos) continue;
    bytes_->position -= std::ssize(piece) - static_cast<Index>(first / kBlock * kBlock);
    if (!is_end_of_tar({end_of_members_, bytes_->position - end_of_members_}))
      skipped_damage_ = true;
    start();
    return true;
  }
  if (bytes_->failure) fail();
  if (bytes_->position - end_of_members_ > kMostPadding)
    throw InputError("the shard ends in zeros, as an unfinished copy does");
  return false;
}

std::optional<TarMember> TarReader::next() {
  while (true) {
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(archive_.get(), &entry);
    if (status == ARCHIVE_EOF && !start_after_zeros()) return std::nullopt;
    skipped_damage_ = skipped_damage_ || status == ARCHIVE_RETRY;
    if (status == ARCHIVE_EOF || status == ARCHIVE_RETRY) continue;
    // A warning is for a name that the locale cannot spell, which then comes as it is stored.
    if (status < ARCHIVE_WARN) fail();
    const char* name = archive_entry_pathname(entry);
    size_ = archive_entry_size(entry);
    TarMember member{name != nullptr ? name : "", position(), size_};
    Index stored = archive_entry_sparse_reset(entry) > 0 ? 0 : size_;
    for (la_int64_t first = 0, count = 0;
         archive_entry_sparse_next(entry, &first, &count) == ARCHIVE_OK; stored += count)
      member.pieces.push_back({first, count});
    end_of_members_ = member.offset + std::min(stored, std::numeric_limits<Index>::max() / 2);
    if (const char* target = archive_entry_hardlink(entry)) {
      member.kind = TarMember::Kind::hard_link;
      member.target = target;
    } else if (const char* linked = archive_entry_symlink(entry)) {
      member.kind = TarMember::Kind::symbolic_link;
      member.target = linked;
    } else if (archive_entry_filetype(entry) != AE_IFREG) {
      skip();
      continue;
    }
    return member;
  }
}

void TarReader::skip() {
  // Seeking would not notice the end of a plain file.
  if (!bytes_->gzip && end_of_members_ > bytes_->file.size())
    throw InputError("the shard is cut short");
  if (archive_read_data_skip(archive_.get()) != ARCHIVE_OK) fail();
  end_of_members_ = round_up(end_of_members_, kBlock);
}

void TarReader::read(const std::function<void(std::string_view)>& take) {
  Index done = 0;
  const auto zeros_up_to = [&](Index end) {
    for (Index count = 0; done < end; done += count)
      take(std::string(count = std::min(end - done, kBytesAtOnce), '\0'));
  };
  while (true) {
    const void* data = nullptr;
    std::size_t count = 0;
    la_int64_t first = 0;
    const int status = archive_read_data_block(archive_.get(), &data, &count, &first);
    if (status == ARCHIVE_EOF) break;
    if (status != ARCHIVE_OK) fail();
    zeros_up_to(std::min<Index>(first, size_));
    if (count > 0) take({static_cast<const char*>(data), count});
    done += static_cast<Index>(count);
  }
  zeros_up_to(size_);
  end_of_members_ = round_up(end_of_members_, kBlock);
}

}  // namespace unweave
