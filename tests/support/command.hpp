#pragma once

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

}  // namespace unweave
