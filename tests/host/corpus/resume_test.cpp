#include "host/system/memory.hpp"
#include "tests/host/corpus_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class Resuming : public Corpus {
 protected:
  Resuming() { job.inputs = {folder / "a.wav", folder / "b.wav", folder / "c.wav"}; }
};

TEST_F(Resuming, OnlyWhatIsMissingOrDamagedIsDone) {
  for (const char* pattern : {"{track}/{stem}.{ext}", "{stem}/{track}.{ext}"}) {
    job.filename = pattern;
    fs::remove_all(out);
    const bool by_track = job.filename.starts_with("{track}");
    EXPECT_EQ(run(), (Counts{3, 0, 0}));
    const auto finished = contents_of(out);
    EXPECT_EQ(run(), (Counts{0, 3, 0}));
    fs::remove(out / (by_track ? "a/source_2.wav" : "source_2/a.wav"));
    fs::resize_file(out / (by_track ? "b/source_1.wav" : "source_1/b.wav"), 100);
    EXPECT_EQ(run(), (Counts{2, 1, 0}));
    write_bytes(out / (by_track ? "c/record.json" : "record/c.json"), "{");
    EXPECT_EQ(run(), (Counts{1, 2, 0}));
    job.overwrite = true;
    EXPECT_EQ(run(), (Counts{3, 0, 0}));
    job.overwrite = false;
    EXPECT_EQ(contents_of(out), finished);
  }
}

TEST_F(Resuming, AChangedInputNeverPassesForDoneAndAMovedOneDoes) {
  run();
  const auto time = fs::last_write_time(folder / "a.wav");
  Audio changed = read_audio(folder / "a.wav");
  changed.samples[2000] += 0.5F;
  write_audio(folder / "a.wav", changed);
  fs::last_write_time(folder / "a.wav", time);
  run_in(folder, "mkdir elsewhere && mv b.wav elsewhere");
  job.inputs[1] = folder / "elsewhere/b.wav";
  EXPECT_EQ(run(), (Counts{1, 2, 0}));
  EXPECT_GT(snr_db(sum_of("a"), changed.samples), 100);
  expect_mentions(text_of("b/record.json"), {"@/elsewhere/b.wav"});
}

TEST_F(Resuming, ChangedSettingsLeaveNoStaleStemAndSpareOtherFiles) {
  job.settings.sources = 3;
  job.plot = true;
  run();
  write_bytes(out / "b/notes.txt", "mine");
  job.settings = settings_of("method=hpss");
  job.plot = false;
  job.format = {Container::flac, SampleType::int16};
  EXPECT_EQ(run(), (Counts{3, 0, 0}));
  EXPECT_EQ(files_below(out / "a"), (Names{"harmonic.flac", "percussive.flac", "record.json"}));
  EXPECT_EQ(files_below(out / "b"),
            (Names{"harmonic.flac", "notes.txt", "percussive.flac", "record.json"}));
  EXPECT_FALSE(fs::exists(out / "inputs.source_3.csv"));
  job.settings.sources = 2;
  EXPECT_EQ(run(), (Counts{0, 3, 0})) << "a default that is spelled out is no change";
}

TEST_F(Resuming, AnotherDictionaryOfTheSameNameIsAChange) {
  const std::vector<Audio> examples = {read_audio(folder / "a.wav")};
  job.settings.dictionaries = {learn(engine, examples, settings_of("components=4 iterations=2"))};
  run();
  EXPECT_EQ(run(), (Counts{0, 3, 0}));
  job.settings.dictionaries[0].templates[7] += 1;
  EXPECT_EQ(run(), (Counts{3, 0, 0}));
}

TEST_F(Resuming, StemsOfTheSameSeparationAddToEachOther) {
  job.stems = {"source_1"};
  run();
  job.stems = {"source_2"};
  EXPECT_EQ(run(), (Counts{3, 0, 0}));
  job.stems = {};
  EXPECT_EQ(run(), (Counts{0, 3, 0}));
  EXPECT_GT(snr_db(sum_of("a"), read_audio(folder / "a.wav").samples), 100);
}

TEST_F(Resuming, AnInputThatTurnedBadLosesItsStemsButOneOutOfReachKeepsThem) {
  run();
  write_bytes(folder / "a.wav", "no longer audio");
  fs::remove(folder / "b.wav");
  EXPECT_EQ(run(), (Counts{0, 1, 2}));
  EXPECT_FALSE(fs::exists(out / "a"));
  EXPECT_TRUE(fs::exists(out / "b/source_1.wav"));
  EXPECT_EQ(text_of("inputs.source_1.csv"), "id,path\nc,@/out/c/source_1.wav\n");
}

TEST_F(Resuming, AFailureThatIsNotTheAudiosCostsNoEarlierStem) {
  run_in(folder, "ffmpeg -nostdin -v error -i a.wav -ar 8000 m.m4a");
  const std::string call = "'" UNWEAVE_COMMAND "' separate m.m4a -o out --method ";
  ASSERT_EQ(run_in(folder, call + "hpss").status, 0);
  EXPECT_EQ(run_in(folder, "touch m.m4a && PATH=/nowhere " + call + "hpss").status, 1);
  expect_mentions(run_in(folder, call + "spatial").err, {"two channels", "are kept"});
  expect_mentions(run_in(folder, call + "hpss").err, {"1 skipped"});
}

TEST_F(Resuming, AStemThatIsAnInputIsNeverRemoved) {
  run();
  const auto before = contents_of(out / "a");
  job.settings = settings_of("method=hpss");
  job.inputs = {folder / "a.wav", out / "a/source_1.wav"};
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  job.inputs = {};
  EXPECT_EQ(run_list("again.scp", "a " + (out / "a/source_2.wav").string()), (Counts{0, 0, 1}));
  expect_mentions(messages, {"is an input", "--output"});
  EXPECT_EQ(contents_of(out / "a"), before);
}

TEST_F(Resuming, AnotherStemUnderTheSameNameIsAChange) {
  job.filename = "../beside/{track}.{ext}";
  job.stems = {"source_1"};
  run();
  job.stems = {"source_2"};
  EXPECT_EQ(run(), (Counts{3, 0, 0}));
  job.format = {Container::flac, SampleType::int24};
  run();
  EXPECT_EQ(results_below(folder / "beside"), (Names{"a.flac", "b.flac", "c.flac"}));
}

TEST_F(Resuming, ARecordOfVersionOneIsReadAndCannotRemoveOutsideFiles) {
  fs::create_directories(out / "a");
  write_bytes(out / "a/old%.wav", "stale");
  const std::string text = R"({"format": "unweave-record", "format_version": 1, "complete": false,
    "input": {"sources": ["/a.wav"], "segment": "", "stamps": [], "sample_rate": 4000, "channels": 1,
              "frames": 4000, "samples_xxh3": "0123456789abcdef"},
    "settings": {"method": "nmf"}, "made_by": "unweave 0.1.0", "backend": "cpu", "method": "nmf",
    "reason": "", "stems": ["old"], "angles": [], "warnings": [],
    "files": {"old%25.wav": {"holds": "old", "bytes": 5}, "../../b.wav": {"holds": "b", "bytes": 1}, ")" +
                           (folder / "c.wav").string() + R"(": {"holds": "c", "bytes": 1}}})";
  write_bytes(out / "a/record.json", text);
  job.inputs.resize(1);
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(files_below(out / "a"), (Names{"record.json", "source_1.wav", "source_2.wav"}));
  EXPECT_TRUE(fs::exists(folder / "b.wav") && fs::exists(folder / "c.wav"));
  write_bytes(out / "a/record.json", R"({"format": "unweave-record", "format_version": 3})");
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"a.wav", "later version"});
}

TEST_F(Resuming, ShardsTogetherGiveTheBytesOfOneRun) {
  run();
  const auto whole = contents_of(out);
  const std::string list = text_of("inputs.source_1.csv");
  fs::remove_all(out);
  job.shards = 2;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  job.shard = 1;
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_EQ(text_of("inputs.shard-0-of-2.source_1.csv") +
                text_of("inputs.shard-1-of-2.source_1.csv").substr(8),
            list);
  job.shard = 0;
  job.shards = 1;
  EXPECT_EQ(run(), (Counts{0, 3, 0}));
  EXPECT_EQ(contents_of(out), whole);
  job.shards = 2;
  job.settings.seed = 1;
  run();
  EXPECT_FALSE(fs::exists(out / "inputs.source_1.csv")) << "its stems are no longer of one kind";
}

TEST_F(Resuming, TheReportShowsSkippedTracksToo) {
  job.report = true;
  run();
  const std::string page = text_of("report.html");
  EXPECT_EQ(run(), (Counts{0, 3, 0}));
  EXPECT_EQ(text_of("report.html"), page);
  expect_mentions(page, {"3 separated", "c/overview.png"});
}

TEST_F(Resuming, ACallbackCanStopTheRunOrThrow) {
  job.settings.iterations = 1'000'000;
  job.progress = [](const CorpusProgress& progress) { return progress.tracks == 0; };
  EXPECT_EQ(run(), (Counts{0, 0, 0}));
  EXPECT_TRUE(summary.stopped);
  EXPECT_EQ(summary.left, 3);
  job.progress = [](const CorpusProgress& progress) {
    return progress.tracks == 0 ? true : throw std::logic_error("mine");
  };
  expect_error<std::logic_error>([&] { run(); }, {"mine"});
  EXPECT_EQ(files_below(out), Names{".unweave/locks"});
  EXPECT_EQ(engine.separate(read_audio(folder / "a.wav")).stems.size(), 2U);
}

TEST_F(Corpus, AStopDoesNotWaitForAllThePictures) {
  job.inputs.clear();
  for (int i = 0; i < 100; ++i) {
    job.inputs.push_back(folder / ("n" + std::to_string(i) + ".wav"));
    write_audio(job.inputs.back(), synthetic_mixture(8000, 400));
  }
  job.settings = settings_of("method=hpss");
  job.report = true;
  job.max_memory = 512 << 20;  // for at most four writers on any machine
  job.progress = [](const CorpusProgress& progress) { return progress.done == 0; };
  run();
  EXPECT_GT(summary.left, 0);
  expect_mentions(read_bytes(out / "report.html"), {std::to_string(summary.left) + " left"});
}

TEST_F(Corpus, EachFileKeepsItsRateAndChannelsAndTheBytesThatItGetsAlone) {
  fs::create_directory(folder / "in");
  std::map<std::string, Audio> clips;
  for (const int rate : {8000, 44101, 96000}) {
    for (const int channels : {1, 2, 6}) {
      for (const int frames : {3000, 4000}) {
        const std::string name =
            std::to_string(rate) + "-" + std::to_string(channels) + "-" + std::to_string(frames);
        write_audio(folder / "in" / (name + ".wav"),
                    clips[name] = synthetic_mixture(rate, frames, channels));
      }
    }
  }
  job.inputs = {folder / "in"};
  EXPECT_EQ(run(), (Counts{18, 0, 0}));
  for (const auto& [name, clip] : clips) {
    const Audio stem = read_audio(out / name / "source_1.wav");
    EXPECT_EQ(stem.sample_rate, clip.sample_rate);
    EXPECT_EQ(stem.channels, clip.channels);
    EXPECT_EQ(stem.samples, engine.separate(clip, job.settings).stems[0].audio.samples) << name;
  }
}

TEST(Memory, TheTightestControlGroupSetsTheLimit) {
  const TemporaryFolder root;
  run_in(
      root,
      "mkdir -p proc/self sys/fs/cgroup/job/task sys/fs/cgroup/memory/old && cd sys/fs/cgroup && "
      "echo max >job/task/memory.max && echo 3000 >job/memory.max && echo 2000 "
      ">memory/old/memory.limit_in_bytes");
  write_bytes(root / "proc/self/cgroup", "0::/job/task\n");
  EXPECT_EQ(usable_memory(root.path()), 3000);
  write_bytes(root / "proc/self/cgroup", "5:cpu:/\n4:memory:/old\n");
  EXPECT_EQ(usable_memory(root.path()), 2000);
}

}  // namespace

}  // namespace unweave
