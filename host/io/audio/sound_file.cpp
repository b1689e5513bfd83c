#include "host/io/audio/sound_file.hpp"

#include <algorithm>
#include <mutex>

#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr std::int64_t kHeadBytes = 4096;

}  // namespace

SoundFile::SoundFile(const Descriptor& file, int mode, SF_INFO& info, std::int64_t start)
    : file_(&file), is_written_(mode == SFM_WRITE), start_(start), size_(file.size() - start) {
  if (!is_written_) head_ = file.read_at(start, std::clamp<std::int64_t>(size_, 0, kHeadBytes));
  open([&] { return sf_open_virtual(callbacks(), mode, &info, this); });
}

SoundFile::SoundFile(const std::filesystem::path& path, SF_INFO& info) {
  open([&] { return sf_open(path.c_str(), SFM_READ, &info); });
}

SoundFile::~SoundFile() {
  if (handle_ != nullptr) sf_close(handle_);
}

void SoundFile::open(const std::function<SNDFILE*()>& opener) {
  // libsndfile keeps the reason why a file did not open in a global.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  handle_ = opener();
  if (handle_ != nullptr) return;
  check();
  throw InputError(sf_strerror(nullptr));
}

void SoundFile::check() const {
  if (error_) throw std::system_error(error_);
}

void SoundFile::close() {
  const int status = sf_close(std::exchange(handle_, nullptr));
  check();
  if (status != 0) throw InputError(sf_error_number(status));
  if (is_written_) file_->write_at(start_, head_.data(), std::ssize(head_));
}

std::int64_t SoundFile::read(char* bytes, std::int64_t count) const {
  const auto in_head = std::clamp<std::int64_t>(std::ssize(head_) - position_, 0, count);
  if (in_head > 0) head_.copy(bytes, in_head, position_);
  return in_head + file_->read_at(start_ + position_ + in_head, bytes + in_head, count - in_head);
}

std::int64_t SoundFile::write(const char* bytes, std::int64_t count) {
  const auto in_head = std::clamp<std::int64_t>(kHeadBytes - position_, 0, count);
  if (in_head > 0) {
    head_.resize(std::max(std::ssize(head_), position_ + in_head));
    std::copy_n(bytes, in_head, head_.begin() + position_);
  }
  file_->write_at(start_ + position_ + in_head, bytes + in_head, count - in_head);
  return count;
}

SF_VIRTUAL_IO* SoundFile::callbacks() {
  static constexpr auto kOf = [](void* self) -> SoundFile& {
    return *static_cast<SoundFile*>(self);
  };
  // No exception may pass through the C library.
  static constexpr auto kTransfer = [](SoundFile& self, const auto& transfer) -> sf_count_t {
    try {
      const sf_count_t count = transfer();
      self.position_ += count;
      if (count > 0) self.size_ = std::max(self.size_, self.position_);
      return count;
    } catch (const std::system_error& error) {
      self.error_ = error.code();
      return 0;
    }
  };
  static SF_VIRTUAL_IO io = {
      .get_filelen = [](void* self) -> sf_count_t { return kOf(self).size_; },
      .seek = [](sf_count_t offset, int whence, void* data) -> sf_count_t {
        constexpr sf_count_t kFurthest = sf_count_t{1} << 60;
        SoundFile& self = kOf(data);
        const sf_count_t from = whence == SEEK_SET   ? 0
                                : whence == SEEK_CUR ? self.position_
                                                     : self.size_;
        if (offset < -from || offset > kFurthest - from) return -1;
        return self.position_ = from + offset;
      },
      .read =
          [](void* bytes, sf_count_t count, void* self) {
            return kTransfer(kOf(self),
                             [&] { return kOf(self).read(static_cast<char*>(bytes), count); });
          },
      .write =
          [](const void* bytes, sf_count_t count, void* self) {
            return kTransfer(
                kOf(self), [&] { return kOf(self).write(static_cast<const char*>(bytes), count); });
          },
      .tell = [](void* self) -> sf_count_t { return kOf(self).position_; }};
  return &io;
}

}  // namespace unweave
