#include "host/io/storage/workspace.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <climits>
#include <random>
#include <thread>

#include "host/system/hash.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// One byte of an empty file stands for each thing. The lock belongs to the open file, so the
/// kernel lifts it when a process dies, and two workspaces in one process exclude each other too.
struct flock lock_on(std::uint64_t first_byte, std::uint64_t bytes, short type) {
  struct flock lock {};
  lock.l_type = type;
  lock.l_whence = SEEK_SET;
  lock.l_start = static_cast<off_t>(first_byte);
  lock.l_len = static_cast<off_t>(bytes);
  return lock;
}

bool set_lock(const Descriptor& file, std::uint64_t byte, short type) {
  struct flock lock = lock_on(byte, 1, type);
  return TEMP_FAILURE_RETRY(fcntl(file.number(), F_OFD_SETLK, &lock)) == 0;
}

bool is_locked_by_another(const Descriptor& file, std::uint64_t first_byte, std::uint64_t end) {
  struct flock lock = lock_on(first_byte, end - first_byte, F_WRLCK);
  return fcntl(file.number(), F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}

std::string host_name() {
  char name[HOST_NAME_MAX + 1] = {};
  gethostname(name, HOST_NAME_MAX);
  return percent_encoded(name, "-.");
}

}  // namespace

Workspace::Workspace(const fs::path& output) : shared_(output / kWorkspaceName) {
  fs::create_directories(shared_);
  locks_ = Descriptor(shared_ / "locks", O_RDWR | O_CREAT);
  const std::string host = host_name();
  remove_abandoned_parts(host);
  std::random_device random;
  own_ = shared_ / fmt::format("{:08x}{:08x}@{}", random(), random(), host);
  alive_ = try_claim(own_.filename().native());
  fs::create_directory(own_);
}

Workspace::~Workspace() {
  std::error_code ignored;
  fs::remove_all(own_, ignored);
}

Claim Workspace::try_claim(std::string_view what) const {
  const std::uint64_t byte = hash_of(what) >> 2U;
  if (!set_lock(locks_, byte, F_WRLCK) && (errno == EAGAIN || errno == EACCES)) return nullptr;
  return {this, [this, byte](const void*) { set_lock(locks_, byte, F_UNLCK); }};
}

Claim Workspace::wait_for_claim(std::string_view what,
                                const CancellationPoint& cancellation_point) const {
  while (true) {
    if (Claim claim = try_claim(what)) return claim;
    if (cancellation_point) cancellation_point();
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

// Claims lie below 2⁶². Above them, each process has a shared lock on the byte of its terms.
bool Workspace::try_join(std::string_view terms) const {
  constexpr std::uint64_t kFirst = std::uint64_t{1} << 62U;
  constexpr std::uint64_t kEnd = kFirst + kFirst / 2 + 2;
  // One at a time, so that of two that start together, one gets in.
  const Claim turn = wait_for_claim("joining");
  const std::uint64_t byte = kFirst + 1 + (hash_of(terms) >> 3U);
  if (is_locked_by_another(locks_, kFirst, byte) || is_locked_by_another(locks_, byte + 1, kEnd))
    return false;
  set_lock(locks_, byte, F_RDLCK);
  return true;
}

void Workspace::remove_abandoned_parts(const std::string& host) const {
  // Some cluster file systems keep locks within each machine, so another's part must also be old.
  constexpr auto kOld = std::chrono::hours(48);
  std::error_code ignored;
  for (const fs::directory_entry& part : fs::directory_iterator(shared_)) {
    const std::string name = part.path().filename();
    if (name.find('@') == std::string::npos) continue;
    const std::uint64_t byte = hash_of(name) >> 2U;
    const bool is_old = part.last_write_time(ignored) < fs::file_time_type::clock::now() - kOld;
    if (!is_old && !name.ends_with('@' + host)) continue;
    if (!set_lock(locks_, byte, F_WRLCK)) continue;
    fs::remove_all(part, ignored);
    set_lock(locks_, byte, F_UNLCK);
  }
}

std::string flaw_of_track_name(std::string_view track) {
  if (track.find('\0') != std::string_view::npos) return "holds a zero byte";
  if (track.starts_with('/')) return "would lead outside the output folder";
  if (track.size() > PATH_MAX / 2) return "is too long";
  for (std::size_t first = 0, end = 0; first <= track.size(); first = end + 1) {
    end = std::min(track.find('/', first), track.size());
    const std::string_view part = track.substr(first, end - first);
    if (part == "..") return "would lead outside the output folder";
    if (part.empty() || part == "." || part == kWorkspaceName) return "cannot name a folder";
    if (part.size() > NAME_MAX) return "is too long";
  }
  return "";
}

}  // namespace unweave
