#pragma once

#include <functional>
#include <string>

#include "tests/support/files.hpp"

namespace unweave {

struct Outcome {
  int status;
  std::string out;
  std::string err;
};

/// Runs a shell command line inside `folder`.
Outcome run_in(const TemporaryFolder& folder, const std::string& command_line);

/// A shell command that runs on while the test does. It must `exec` what is to get the signals.
class Background {
 public:
  Background(const TemporaryFolder& folder, const std::string& command_line);
  Background(const Background&) = delete;
  Background& operator=(const Background&) = delete;
  ~Background();

  void signal(int number) const;
  /// The exit status, or minus the signal that killed it.
  int wait();
  /// The most memory that it held, once it has ended.
  std::int64_t peak_bytes() const { return peak_bytes_; }

 private:
  int id_ = 0;
  std::int64_t peak_bytes_ = 0;
};

/// False if it has not come true within a minute.
bool eventually(const std::function<bool()>& condition);

}  // namespace unweave
