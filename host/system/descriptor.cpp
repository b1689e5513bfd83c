#include "host/system/descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <system_error>
#include <vector>

#include "host/system/unavailable.hpp"

namespace unweave {
namespace {

template <class Result>
Result checked(Result result) {
  if (result < 0) throw std::system_error(errno, std::generic_category());
  return result;
}

}  // namespace

Descriptor::Descriptor(int number) : number_(checked(number)) {}

Descriptor::Descriptor(const std::filesystem::path& path, int flags)
    : Descriptor(open(path.c_str(), flags | O_CLOEXEC, 0666)) {}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
  std::swap(number_, other.number_);
  return *this;
}

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

struct stat Descriptor::status() const {
  struct stat status {};
  checked(fstat(number_, &status));
  return status;
}

std::int64_t Descriptor::size() const {
  return status().st_size;
}

std::int64_t Descriptor::read_at(std::int64_t offset, void* bytes, std::int64_t count) const {
  std::int64_t done = 0;
  while (done < count) {
    const auto got = checked(TEMP_FAILURE_RETRY(
        pread(number_, static_cast<char*>(bytes) + done, count - done, offset + done)));
    if (got == 0) break;
    done += got;
  }
  return done;
}

std::string Descriptor::read_at(std::int64_t offset, std::int64_t count) const {
  std::string bytes(count, '\0');
  bytes.resize(read_at(offset, bytes.data(), count));
  return bytes;
}

std::int64_t Descriptor::read(void* bytes, std::int64_t count, const WaitCallback& on_wait) const {
  constexpr int kPollMs = 50;
  std::int64_t done = 0;
  // Polls are counted and no clock is read, so a job that was suspended has lost no time.
  for (double silent_seconds = 0; done < count;) {
    on_wait(silent_seconds);
    pollfd wanted{number_, POLLIN, 0};
    const bool is_ready = checked(TEMP_FAILURE_RETRY(poll(&wanted, 1, kPollMs))) > 0;
    silent_seconds = is_ready ? 0 : silent_seconds + kPollMs / 1e3;
    if (!is_ready) continue;
    const auto got = ::read(number_, static_cast<char*>(bytes) + done, count - done);
    if (got == 0) break;
    if (got > 0 || (errno != EINTR && errno != EAGAIN)) done += checked(got);
  }
  return done;
}

void Descriptor::write_at(std::int64_t offset, const void* bytes, std::int64_t count) const {
  for (std::int64_t done = 0; done < count;) {
    done += checked(TEMP_FAILURE_RETRY(
        pwrite(number_, static_cast<const char*>(bytes) + done, count - done, offset + done)));
  }
}

void Descriptor::finish() {
  // Devices, and folders on some network and FUSE file systems, cannot be flushed.
  if (fsync(number_) != 0 && errno != EINVAL && errno != ENOTSUP) checked(-1);
  if (close(std::exchange(number_, -1)) != 0 && errno != EINTR) checked(-1);
}

Descriptor scratch_file(const std::filesystem::path& folder) {
  try {
    std::string name =
        (folder.empty() ? std::filesystem::temp_directory_path() : folder) / "unweave-XXXXXX";
    Descriptor file(mkostemp(name.data(), O_CLOEXEC));
    unlink(name.c_str());
    return file;
  } catch (const std::system_error& error) {
    throw Unavailable("no temporary file can be made in " +
                      (folder.empty() ? "$TMPDIR" : folder.string()) + " (" +
                      error.code().message() + ")");
  }
}

Descriptor memory_file() {
  return Descriptor(memfd_create("unweave", MFD_CLOEXEC));
}

Descriptor spooled(const Descriptor& pipe, const std::filesystem::path& folder,
                   const WaitCallback& on_wait) {
  Descriptor file = scratch_file(folder);
  std::vector<char> buffer(1 << 16);
  std::int64_t size = 0;
  while (const std::int64_t count = pipe.read(buffer.data(), std::ssize(buffer), on_wait)) {
    file.write_at(size, buffer.data(), count);
    size += count;
  }
  return file;
}

Descriptor standard_input() {
  return Descriptor(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0));
}

void sync_folder(const std::filesystem::path& folder) {
  Descriptor(folder, O_RDONLY).finish();
}

}  // namespace unweave
