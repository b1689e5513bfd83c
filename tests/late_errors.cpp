// Preloaded into the command, this plays a file system that reports a failed write late: at the
// call that UNWEAVE_LATE_CALL names, for written files whose path holds UNWEAVE_LATE_FILE.
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <string>

namespace {

int call_or_fail(const std::string& name, long call, int descriptor) {
  const char* failing_call = std::getenv("UNWEAVE_LATE_CALL");
  const char* failing_file = std::getenv("UNWEAVE_LATE_FILE");
  std::error_code ignored;
  const bool fails =
      failing_call != nullptr && failing_file != nullptr && name == failing_call &&
      (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_WRONLY &&
      std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), ignored)
              .native()
              .find(failing_file) != std::string::npos;
  const auto result = static_cast<int>(syscall(call, descriptor));
  if (!fails) return result;
  errno = EDQUOT;
  return -1;
}

}  // namespace

extern "C" int close(int descriptor) {
  return call_or_fail("close", SYS_close, descriptor);
}

extern "C" int fsync(int descriptor) {
  return call_or_fail("fsync", SYS_fsync, descriptor);
}
