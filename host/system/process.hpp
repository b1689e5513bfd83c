#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "host/system/descriptor.hpp"

namespace unweave {

/// A child whose standard output is read. If it is still running when this object ends, it is
/// killed with all that it started. Failures to start it throw std::system_error.
class Process {
 public:
  /// The first argument is looked up in PATH. No shell is involved.
  Process(std::vector<std::string> arguments, const Descriptor& input);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  const Descriptor& output() const { return output_; }
  /// Waits for the exit status, or for minus the number of a signal that ended it.
  int wait(const WaitCallback& on_wait);
  /// The end of its standard error.
  std::string errors() const;
  /// The last line of that.
  std::string complaint() const;

 private:
  Descriptor output_;
  Descriptor errors_;
  pid_t id_ = 0;
  int status_ = 0;
};

}  // namespace unweave
