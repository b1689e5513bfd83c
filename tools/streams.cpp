#include "tools/streams.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>

namespace unweave::cli {

void prepare_streams() {
  // Each gets the lowest free number. Being open for reading only, it still refuses writes.
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(stream, F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
  for (const int signal : {SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_IGN);
}

void log_text(std::string_view text) noexcept {
  (void)std::fwrite(text.data(), 1, text.size(), stderr);
}

void flush_output() {
  if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) throw OutputLost{errno};
}

void close_output() {
  flush_output();
  if (close(STDOUT_FILENO) != 0 && errno != EINTR) throw OutputLost{errno};
}

}  // namespace unweave::cli
