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

  void ffmpeg(const std::string& arguments) {
    const Outcome outcome = run_in(folder, "ffmpeg -nostdin -v error -y " + arguments);
    ASSERT_EQ(outcome.status, 0) << outcome.err;
  }

  /// The start of a command line whose ffmpeg first runs `script`, and then the real one.
  std::string with_ffmpeg(const std::string& script) {
    write_bytes(folder / "ffmpeg",
                "#!/bin/sh\n" + script + "\nPATH=${PATH#*:} exec ffmpeg \"$@\"\n");
    std::filesystem::permissions(folder / "ffmpeg", std::filesystem::perms::owner_all);
    return "PATH=$PWD:$PATH exec '" UNWEAVE_COMMAND "' ";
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
