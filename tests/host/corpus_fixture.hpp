#pragma once

#include <gtest/gtest.h>

#include "host/diagnostics/synthetic.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/command.hpp"
#include "unweave/unweave.hpp"

namespace unweave {

using Names = std::vector<std::string>;

/// a.wav, b.wav and c.wav, of 1, 1.5 and 2 seconds, and a quick job without inputs.
class Corpus : public testing::Test {
 protected:
  Corpus() {
    for (const int i : {0, 1, 2})
      write_audio(folder / (std::string(1, 'a' + i) + ".wav"),
                  synthetic_mixture(4000, 4000 + 2000 * i));
    job.output = out;
    job.settings = settings_of("method=nmf components=4 iterations=5");
  }

  /// Done, skipped and failed.
  std::vector<std::int64_t> run() {
    messages.clear();
    summary = separate_corpus(engine, job, [&](const TrackReport& track) {
      messages += track.error;
      for (const std::string& warning : track.warnings) messages += warning;
    });
    return {summary.done, summary.skipped, summary.failed};
  }

  std::vector<std::int64_t> run_list(const std::string& name, const std::string& text) {
    write_bytes(folder / name, text);
    job.lists = {folder / name};
    return run();
  }

  /// The text of an output file, with "@" for the test's folder.
  std::string text_of(const std::string& file) const {
    std::string text = read_bytes(out / file);
    const std::string prefix = folder.path();
    for (std::size_t at = 0; (at = text.find(prefix)) != std::string::npos;)
      text.replace(at, prefix.size(), "@");
    return text;
  }

  std::vector<float> sum_of(const std::string& track) const {
    return sum_of_stems({{{"", read_audio(out / track / "source_1.wav")},
                          {"", read_audio(out / track / "source_2.wav")}}});
  }

  TemporaryFolder folder;
  std::filesystem::path out = folder / "out";
  Engine engine{{.backend = "cpu"}};
  CorpusJob job;
  CorpusSummary summary;
  std::string messages;
};

using Counts = std::vector<std::int64_t>;

}  // namespace unweave
