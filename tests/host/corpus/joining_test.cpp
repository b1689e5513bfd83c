// One track from a folder with a file for each microphone.
#include <algorithm>
#include <nlohmann/json.hpp>

#include "host/system/text.hpp"
#include "tests/host/corpus_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class Joining : public Corpus {
 protected:
  Joining() {
    job.join_channels = true;
    job.inputs = {folder / "array"};
    put("array/CH10.wav", {3});
    put("array/CH2.wav", {2});
    put("array/CH1.wav", {1});
  }

  /// A voice in each channel. Each is silent from its `ends` on, where they are given.
  static Audio voices(const std::vector<int>& which, Index frames = 4000,
                      const std::vector<Index>& ends = {}) {
    const Index channels = std::ssize(which);
    Audio audio{4000, static_cast<int>(channels), std::vector<float>(frames * channels)};
    for (Index c = 0; c < channels; ++c) {
      const Index end = ends.empty() ? frames : ends[c];
      const std::vector<float> voice = synthetic_voice(4000, end, which[c]);
      for (Index i = 0; i < end; ++i) audio.samples[i * channels + c] = voice[i];
    }
    return audio;
  }

  void put(const std::string& name, const std::vector<int>& which, Index frames = 4000) {
    fs::create_directories((folder / name).parent_path());
    write_audio(folder / name, voices(which, frames));
  }

  void expect_track(const std::string& track, const Audio& expected) {
    EXPECT_GT(snr_db(sum_of(track), expected.samples), 80) << track;
  }
};

TEST(NaturalOrder, NumbersCompareByTheirValues) {
  const Names sorted = {"",
                        "2",
                        "10",
                        "CH.wav",
                        "CH0",
                        "CH01",
                        "CH1",
                        "CH1.wav",
                        "CH2",
                        "CH010",
                        "CH99999999999999999999998",
                        "CH99999999999999999999999",
                        "CHa",
                        "U1.CH10",
                        "U2.CH1"};
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    for (std::size_t j = 0; j < sorted.size(); ++j)
      EXPECT_EQ(is_naturally_before(sorted[i], sorted[j]), i < j) << sorted[i] << " " << sorted[j];
  }
}

TEST_F(Joining, EachFolderIsATrackWithItsFilesInNaturalOrder) {
  put("array/day/one/b.wav", {1});
  put("array/day/one/a.wav", {4, 2});
  write_bytes(folder / "array/day/notes.txt", "no audio");
  job.inputs = {folder / "array/"};
  job.output = out = folder / "array/out";
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_EQ(messages, "");
  expect_track("array", voices({1, 2, 3}));
  expect_track("day/one", voices({4, 2, 1}));
  EXPECT_EQ(text_of("inputs.source_1.csv"),
            "id,path\narray,@/array/out/array/source_1.wav\n"
            "day/one,@/array/out/day/one/source_1.wav\n");
  EXPECT_EQ(run(), (Counts{0, 2, 0}));
}

TEST_F(Joining, NamedFilesAreJoinedByTheirFolders) {
  put("other/x.wav", {4});
  job.inputs = {folder / "array/CH10.wav", folder / "other/x.wav", folder / "array/./CH2.wav"};
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  expect_track("array", voices({2, 3}));
  expect_track("other", voices({4}));
  job.inputs.push_back(folder / "array/CH2.wav");
  expect_error<UsageError>([&] { run(); }, {"CH2.wav is named twice"});
}

TEST_F(Joining, ShorterFilesOfALongRecordingArePaddedBeforeChannelsArePicked) {
  put("array/CH1.wav", {1}, 130'000);
  put("array/CH2.wav", {2}, 160'000);
  put("array/CH10.wav", {3}, 159'999);
  job.settings = settings_of("method=nmf components=2 iterations=2 channels=2,0");
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  expect_track("array", voices({3, 1}, 160'000, {159'999, 130'000}));
  const Names warnings = nlohmann::json::parse(text_of("array/record.json"))["warnings"];
  ASSERT_EQ(warnings.size(), 3);
  expect_mentions(warnings[0], {"CH1.wav is 30000 samples (7.500 s) shorter than CH2.wav"});
  expect_mentions(warnings[1], {"CH10.wav is 1 sample ", "padded"});
  expect_mentions(warnings[2], {"none is aligned"});
}

TEST_F(Joining, AFolderThatDoesNotFitFailsAloneAndNamesItsFiles) {
  put("array/rates/1.wav", {1});
  write_audio(folder / "array/rates/2.wav", synthetic_mixture(8000, 8000));
  put("array/broken/1.wav", {1});
  write_bytes(folder / "array/broken/2.wav", "");
  fs::create_directory(folder / "empty");
  job.inputs.push_back(folder / "empty");
  job.align = false;
  EXPECT_EQ(run(), (Counts{1, 0, 3}));
  expect_mentions(messages,
                  {"array/rates: ", "2.wav has 8000 Hz, but 1.wav has 4000",
                   "broken/2.wav: the file is empty", "empty: the folder holds no audio"});
  EXPECT_EQ(text_of("inputs.failed.csv"),
            "id,path\nbroken,@/array/broken\nrates,@/array/rates\nempty,@/empty\n");
}

TEST_F(Joining, AChangedAnAddedAndARemovedFileEachRedoTheTrack) {
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  put("array/CH10.wav", {4});
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  put("array/CH3.wav", {3});
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  fs::remove(folder / "array/CH2.wav");
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  expect_track("array", voices({1, 3, 4}));
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
}

TEST_F(Joining, ShardsDivideTheFolders) {
  put("array/more/1.wav", {1});
  put("array/more/2.wav", {2});
  job.shards = 2;
  job.shard = 1;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  expect_track("more", voices({1, 2}));
  EXPECT_FALSE(exists(out / "array"));
}

TEST_F(Joining, ListsAndStandardInputAreRefused) {
  job.inputs = {"-"};
  expect_error<UsageError>([&] { run(); }, {"--join-channels", "standard input"});
  job.inputs.clear();
  expect_error<UsageError>([&] { run_list("l.txt", "a.wav\n"); }, {"--join-channels", "--list"});
}

TEST_F(Corpus, TheSourcesOfAListMustBeOfNearlyOneLength) {
  EXPECT_EQ(run_list("l.jsonl", R"({"audio_filepath":["c.wav","a.wav"]})"), (Counts{0, 0, 1}));
  expect_mentions(messages, {"differ in length", "a.wav ends before"});
}

}  // namespace
}  // namespace unweave
