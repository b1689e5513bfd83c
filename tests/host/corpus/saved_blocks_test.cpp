// A long recording's blocks are shared among the engines, and outlast a stop.
#include "tests/host/corpus_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class SavedBlocksOfATrack : public Corpus {
 protected:
  SavedBlocksOfATrack() {
    write_audio(folder / "long.wav", synthetic_mixture(8000, Index{400} * 8000));
    job.inputs = {folder / "long.wav"};
    job.settings = settings_of("method=nmf components=4 iterations=100");
    job.plot = true;
    engine = Engine({.backend = "cpu", .threads = 1});
  }

  std::vector<fs::path> saved() const {
    std::vector<fs::path> files;
    for (const std::string& file : files_below(out / ".unweave")) {
      if (file.starts_with("stretches-")) files.push_back(out / ".unweave" / file);
    }
    return files;
  }

  void stop_midway() {
    job.progress = [](const CorpusProgress& progress) { return progress.under_way < 0.2; };
    ASSERT_EQ(run(), (Counts{0, 0, 0}));
    ASSERT_GE(saved().size(), 2);
    EXPECT_FALSE(fs::exists(out / "inputs.tracks.tsv")) << "a part could pass for the whole";
    job.progress = {};
  }

  void expect_the_files_of_an_unbroken_run() {
    EXPECT_EQ(saved().size(), 0);
    job.output = folder / "unbroken";
    ASSERT_EQ(run(), (Counts{1, 0, 0}));
    EXPECT_EQ(contents_of(out / "long"), contents_of(job.output / "long"));
  }
};

TEST_F(SavedBlocksOfATrack, AStoppedRunGoesOnFromThoseThatAreSound) {
  ASSERT_NO_FATAL_FAILURE(stop_midway());
  const std::vector<fs::path> files = saved();
  std::string bytes = read_bytes(files[1]);
  bytes[bytes.size() / 2] ^= 1;
  write_bytes(files[1], bytes);
  // Links outlast the run, and show which files it wrote again.
  const auto long_ago = fs::file_time_type::clock::now() - std::chrono::hours(1);
  for (const int n : {0, 1}) {
    fs::create_hard_link(files[n], folder / std::to_string(n));
    fs::last_write_time(files[n], long_ago);
  }
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(fs::last_write_time(folder / "0"), long_ago);
  EXPECT_GT(fs::last_write_time(folder / "1"), long_ago);
  expect_the_files_of_an_unbroken_run();
}

TEST_F(SavedBlocksOfATrack, ThoseOfOtherSettingsAreNotUsed) {
  ASSERT_NO_FATAL_FAILURE(stop_midway());
  job.settings.iterations = 3;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  expect_the_files_of_an_unbroken_run();
}

TEST_F(SavedBlocksOfATrack, SeveralEnginesGiveTheBytesOfOne) {
  std::vector<Engine> engines;
  engines.reserve(3);
  for (int n = 0; n < 3; ++n) engines.push_back(Engine({.backend = "cpu", .threads = 1}));
  job.settings.iterations = 10;
  ASSERT_EQ(separate_corpus(engines, job).done, 1);
  expect_the_files_of_an_unbroken_run();
}

}  // namespace
}  // namespace unweave
