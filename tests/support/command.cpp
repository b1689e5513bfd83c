#include "tests/support/command.hpp"

#include <sys/wait.h>

#include <cstdlib>

namespace unweave {

Outcome run_in(const TemporaryFolder& folder, const std::string& command_line) {
  const TemporaryFolder logs;
  const std::string line = "cd '" + folder.path().string() + "' && (" + command_line + ") >'" +
                           (logs / "out").string() + "' 2>'" + (logs / "err").string() + "'";
  const int status = std::system(line.c_str());  // NOLINT(concurrency-mt-unsafe)
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_bytes(logs / "out"),
          read_bytes(logs / "err")};
}

}  // namespace unweave
