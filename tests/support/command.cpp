#include "tests/support/command.hpp"

#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <thread>
#include <utility>

namespace unweave {

Outcome run_in(const TemporaryFolder& folder, const std::string& command_line) {
  const TemporaryFolder logs;
  const std::string line = "cd '" + folder.path().string() + "' && (" + command_line + ") >'" +
                           (logs / "out").string() + "' 2>'" + (logs / "err").string() + "'";
  const int status = std::system(line.c_str());  // NOLINT(concurrency-mt-unsafe)
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_bytes(logs / "out"),
          read_bytes(logs / "err")};
}

Background::Background(const TemporaryFolder& folder, const std::string& command_line) {
  std::string words[] = {"sh", "-c", "cd '" + folder.path().string() + "' && " + command_line};
  char* arguments[] = {words[0].data(), words[1].data(), words[2].data(), nullptr};
  if (posix_spawnp(&id_, "sh", nullptr, nullptr, arguments, environ) != 0)
    throw std::runtime_error("cannot start " + command_line);
}

Background::~Background() {
  if (id_ == 0) return;
  signal(SIGKILL);
  wait();
}

void Background::signal(int number) const {
  if (id_ != 0) kill(id_, number);
}

int Background::wait() {
  int status = 0;
  rusage usage{};
  wait4(std::exchange(id_, 0), &status, 0, &usage);
  peak_bytes_ = usage.ru_maxrss * 1024;
  return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

bool eventually(const std::function<bool()>& condition) {
  const auto end = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return true;
}

}  // namespace unweave
