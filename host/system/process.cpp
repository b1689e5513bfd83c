#include "host/system/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <system_error>
#include <thread>

#include "host/system/text.hpp"

namespace unweave {

Process::Process(std::vector<std::string> arguments, const Descriptor& input)
    : errors_(memfd_create("errors", MFD_CLOEXEC)) {
  int ends[2] = {-1, -1};
  if (pipe2(ends, O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category());
  output_ = Descriptor(ends[0]);
  const Descriptor written(ends[1]);
  std::vector<char*> words(arguments.size() + 1);
  for (std::size_t i = 0; i < arguments.size(); ++i) words[i] = arguments[i].data();

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input.number(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, written.number(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, errors_.number(), STDERR_FILENO);
  // In a group of its own, Ctrl-C does not reach it, and one kill ends a whole pipeline.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);
  // This process may ignore them, but a pipeline in a command relies on them.
  sigset_t restored;
  sigemptyset(&restored);
  for (const int signal : {SIGPIPE, SIGXFSZ}) sigaddset(&restored, signal);
  posix_spawnattr_setsigdefault(&attributes, &restored);
  const int error = posix_spawnp(&id_, words[0], &files, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) throw std::system_error(error, std::generic_category());
}

Process::~Process() {
  if (id_ == 0) return;
  kill(-id_, SIGKILL);
  TEMP_FAILURE_RETRY(waitpid(id_, nullptr, 0));
}

int Process::wait(const WaitCallback& on_wait) {
  for (int milliseconds = 0; id_ != 0 && waitpid(id_, &status_, WNOHANG) == 0; ++milliseconds) {
    on_wait(milliseconds / 1e3);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  id_ = 0;
  return WIFSIGNALED(status_) ? -WTERMSIG(status_) : WEXITSTATUS(status_);
}

std::string Process::errors() const {
  constexpr std::int64_t kLongest = 400;
  return errors_.read_at(std::max<std::int64_t>(errors_.size() - kLongest, 0), kLongest);
}

std::string Process::complaint() const {
  const std::string tail = errors();
  const std::string_view text = trimmed(tail);
  return std::string(trimmed(text.substr(text.rfind('\n') + 1)));
}

}  // namespace unweave
