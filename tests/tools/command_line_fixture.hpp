#pragma once

#include <gtest/gtest.h>

#include <algorithm>

#include "host/diagnostics/synthetic.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/command.hpp"

namespace unweave {

using Names = std::vector<std::string>;

class CommandLine : public testing::Test {
 protected:
  CommandLine() { write_audio(folder / "song.wav", song); }

  Outcome unweave(const std::string& arguments) {
    return run_in(folder, "'" UNWEAVE_COMMAND "' " + arguments);
  }

  void expect_one_line(const std::string& arguments, int status, const Names& parts) {
    const Outcome outcome = unweave(arguments);
    EXPECT_EQ(outcome.status, status) << arguments;
    EXPECT_EQ(std::count(outcome.err.begin(), outcome.err.end(), '\n'), 1) << outcome.err;
    expect_mentions(outcome.err, parts);
    EXPECT_EQ(results_below(folder / "separated"), Names{});
  }

  TemporaryFolder folder;
  Audio song = synthetic_mixture(8000, 8000);
};

}  // namespace unweave
