#include "host/system/descriptor.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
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

std::int64_t Descriptor::size() const {
  struct stat status {};
  checked(fstat(number_, &status));
  return status.st_size;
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

std::int64_t Descriptor::read(void* bytes, std::int64_t count, const Checkpoint& checkpoint) const {
  constexpr int kPatienceMs = 50;
  std::int64_t done = 0;
  while (done < count) {
    if (checkpoint) checkpoint();
    pollfd wanted{number_, POLLIN, 0};
    if (checked(TEMP_FAILURE_RETRY(poll(&wanted, 1, kPatienceMs))) == 0) continue;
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

Descriptor spooled(const Descriptor& pipe, const std::filesystem::path& folder,
                   const Checkpoint& checkpoint) {
  Descriptor file = scratch_file(folder);
  std::vector<char> buffer(1 << 16);
  std::int64_t size = 0;
  while (const std::int64_t count = pipe.read(buffer.data(), std::ssize(buffer), checkpoint)) {
    file.write_at(size, buffer.data(), count);
    size += count;
  }
  return file;
}

Descriptor standard_input() {
  return Descriptor(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0));
}

void make_durable(const std::filesystem::path& path) {
  const Descriptor file(path, O_RDONLY);
  const int result = fsync(file.number());
  // Some network and FUSE file systems cannot do this for a folder.
  if (errno != EINVAL && errno != ENOTSUP) checked(result);
}

}  // namespace unweave
