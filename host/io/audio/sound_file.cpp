#include "host/io/audio/sound_file.hpp"

#include <algorithm>
#include <mutex>

#include "unweave/error.hpp"

namespace unweave {

SoundFile::SoundFile(const Descriptor& file, int mode, SF_INFO& info, std::int64_t start)
    : file_(&file), start_(start), size_(file.size() - start) {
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
}

SF_VIRTUAL_IO* SoundFile::callbacks() {
  static constexpr auto kOf = [](void* self) -> SoundFile& {
    return *static_cast<SoundFile*>(self);
  };
  // No exception may pass through the C library.
  static constexpr auto kTransfer = [](SoundFile& self, const auto& at_offset) -> sf_count_t {
    try {
      const sf_count_t count = at_offset(self.start_ + self.position_);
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
            return kTransfer(kOf(self), [&](std::int64_t offset) {
              return kOf(self).file_->read_at(offset, bytes, count);
            });
          },
      .write =
          [](const void* bytes, sf_count_t count, void* self) {
            return kTransfer(kOf(self), [&](std::int64_t offset) {
              kOf(self).file_->write_at(offset, bytes, count);
              return count;
            });
          },
      .tell = [](void* self) -> sf_count_t { return kOf(self).position_; }};
  return &io;
}

}  // namespace unweave
