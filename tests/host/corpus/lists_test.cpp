#include "tests/host/corpus_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

std::string utf16(const std::string& ascii) {
  std::string text = "\xff\xfe";
  for (const char c : ascii) text += {c, '\0'};
  return text;
}

TEST_F(Corpus, EveryWayOfSavingAListGivesTheSameTracks) {
  const std::pair<std::string, std::string> lists[] = {
      {"plain.txt", "a.wav\nb.wav\n"},
      {"plain.txt",
       "\xef\xbb\xbf"
       "a.wav\r\n\r\n  \"b.wav\"  "},
      {"plain.txt", "My recordings\r# a comment\ra.wav\rb.wav\r"},
      {"plain.txt", utf16("a.wav\r\nb.wav\r\n")},
      {"plain.csv", "a.wav\nb.wav\n"},
      {"files.scp", "a a.wav\nb\t b.wav \r\n"},
      {"kaldi.txt", "a a.wav\nb b.wav\n"},
      {"t.csv", "id,path\na,a.wav\nb,b.wav\n"},
      {"t.csv", "Audio\npath,key\na.wav,C\n# a note, with a comma\n#\nb.wav,C\n"},
      {"plain.txt", "Train set 12/2026\na.wav\nb.wav\n"},
      {"t.CSV",
       "sep=;\r\nExport of today;;\r\n;;\r\nID;Text;Audio Filepath\r\na;\"one; "
       "\"\"two\"\"\r\nthree\";a.wav\r\n;;\r\nb;x; b.wav \r\n"},
      {"t.tsv", "client_id\tpath\tsentence\n1\ta.wav\t\"Open\n1\tb.wav\t\"Hi,\" she said\n"},
      {"t.tsv", "path\ttext\na.wav\t\"one\ntwo\"\nb.wav\t\"one\ttwo\"\n"},
      {"t.txt", utf16("Path\tText\na.wav\tx\nPath\tText\nb.wav\n")},
      {"nemo.json",
       "{\"audio_filepath\": \"a.wav\", \"duration\": 1.0}\r\n\n{\"Audio_FilePath\": \"b.wav\", "
       "\"id\": null}"}};
  for (const auto& [name, text] : lists) {
    fs::remove_all(out);
    EXPECT_EQ(run_list(name, text), (Counts{2, 0, 0})) << text << messages;
    EXPECT_GT(snr_db(sum_of("a"), read_audio(folder / "a.wav").samples), 100) << text;
    EXPECT_GT(snr_db(sum_of("b"), read_audio(folder / "b.wav").samples), 100) << text;
  }
}

TEST_F(Corpus, AListThatCannotBeReadIsRefusedWithItsCause) {
  const std::array<std::string, 3> lists[] = {
      {"empty.txt", "\n\n", "no entries"},
      {"t.csv", "name,words\nx,y\n", "no header row"},
      {"t.csv", "path,text\na.wav,\"open\nb.wav,x\n", "line 2: a quote"},
      {"t.csv", "path,text\na.wav,\"open\nb.wav,\"x\"\n", "line 2: a quote"},
      {"one.json", "{\n\"audio_filepath\": \"a.wav\"\n}", "one object on each line"},
      {"cut.json", "[\n{\"audio_filepath\": \"a.wav\"},\n", "cut short"},
      {"who.rttm", "SPEAKER a 1 0 1 <NA> <NA> ann <NA> <NA>\n", "--rttm"},
      {"sheet.xlsx", std::string("PK\3\4\0\0", 6), "zero byte"},
      {"cut.jsonl.gz", std::string("\x1f\x8b\x08\0\0\0\0\0\0\3", 10), "cut short"},
      {"long.txt", "a.wav\n" + std::string(5 << 20, 'x'), "line 2: it is longer"},
      {"twice.scp", "x a.wav\nx b.wav\n", "line 2 of"}};
  for (const auto& list : lists) {
    expect_error<UsageError>([&] { run_list(list[0], list[1]); }, {list[0], list[2]});
    EXPECT_FALSE(fs::exists(out));
  }
}

TEST_F(Corpus, ABadRowCostsNoOtherAndCanBeFedBackIn) {
  EXPECT_EQ(run_list("m.jsonl", R"({"audio_filepath": "a.wav", "text": "één"}
{"audio_filepath": "late.wav", "text": "two"}
{"audio_filepath": "b.wav"
{"audio_filepath": "https://example.org/c.wav"}
{"audio_filepath": "c.wav", "offset": -1}
)" + std::string(100'000, '[')),
            (Counts{1, 0, 5}));
  expect_mentions(text_of("m.errors.log"),
                  {"late.wav: No such file", "line 3: it is not JSON", "line 4",
                   "nothing is fetched", "cannot start at -1", "nested"});
  EXPECT_EQ(text_of("m.source_2.jsonl"),
            "{\"audio_filepath\":\"@/out/a/source_2.wav\",\"text\":\"één\"}\n");
  fs::copy(folder / "b.wav", folder / "late.wav");
  job.lists = summary.failure_lists;
  EXPECT_EQ(run(), (Counts{1, 0, 4}));
  EXPECT_EQ(run_list("m.jsonl", "{\"audio_filepath\": \"late.wav\"}"), (Counts{0, 1, 0}));
  EXPECT_FALSE(fs::exists(out / "m.failed.jsonl"));
  EXPECT_FALSE(fs::exists(out / "m.errors.log"));
}

TEST_F(Corpus, TheFailuresOfAFolderKeepTheirNamesWhenFedBackIn) {
  run_in(folder, "mkdir -p 'in/x, y' && touch 'in/x, y/mix.wav' && mkfifo in/pipe.wav");
  job.inputs = {folder / "in"};
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  fs::copy(folder / "a.wav", folder / "in/x, y/mix.wav", fs::copy_options::overwrite_existing);
  job.inputs = {};
  job.lists = summary.failure_lists;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_TRUE(fs::exists(out / "x, y/mix/source_1.wav"));
}

TEST_F(Corpus, AVideoIsPassedOverBesideTheAudioTakenFromIt) {
  run_in(folder, "mkdir in && cp a.wav in/talk.wav && touch in/talk.mp4 in/other.mp4");
  job.inputs = {folder / "in"};
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  expect_mentions(messages, {"other.mp4"});
}

TEST_F(Corpus, NoIdLeadsOutsideTheOutputFolder) {
  const std::string absolute = folder / "escaped";
  EXPECT_EQ(
      run_list("ids.scp",
               "../escaped a.wav\n" + absolute +
                   " a.wav\nx/../../escaped a.wav\n.. a.wav\n.unweave a.wav\nspeaker/a a.wav\n"),
      (Counts{1, 0, 5}));
  expect_mentions(messages, {"ids.scp, line 1", "outside the output folder"});
  EXPECT_FALSE(fs::exists(absolute));
  EXPECT_TRUE(fs::exists(out / "speaker/a/source_1.wav"));
}

TEST_F(Corpus, ACommandRunsOnlyBehindItsFlag) {
  const std::string here = "cd '" + folder.path().string() + "' && ";
  const std::string list = "a " + here + "touch ran && cat a.wav |\nb echo broken >&2; exit 3 |\n";
  EXPECT_EQ(run_list("c.scp", list), (Counts{0, 0, 2}));
  expect_mentions(messages, {"line 1", "--allow-commands"});
  EXPECT_FALSE(fs::exists(folder / "ran"));
  EXPECT_EQ(text_of("c.failed.scp").substr(0, 8), "a cd '@'");
  job.allow_commands = true;
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  expect_mentions(messages, {"status 3", "broken"});
  EXPECT_EQ(run(), (Counts{0, 1, 1}));
  fs::copy(folder / "b.wav", folder / "a.wav", fs::copy_options::overwrite_existing);
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
}

TEST_F(Corpus, KaldiSegmentsBecomeRecordingsWithTheirLabels) {
  run_in(folder, "mkdir train && ffmpeg -nostdin -v error -i c.wav -ar 8000 c.mp3");
  write_bytes(folder / "train/segments",
              "u1 r1 0.25 0.75\nu2 r2 0.5 1\nu3 r2 1 -1\nu4 r1 9 10\nu5 r9 0 1\n");
  write_bytes(folder / "train/text", "u1 one\nu2 two  words\nu3 three\nu4 four\nu5 five\n");
  write_bytes(folder / "train/utt2spk", "u1 s1\nu2 s2\nu3 s2\nu4 s3\nu5 s3\n");
  const std::string here = folder.path();
  EXPECT_EQ(run_list("train/wav.scp", "r1 " + here + "/a.wav\nr2 " + here + "/c.mp3\n"),
            (Counts{3, 0, 2}));
  expect_mentions(messages, {"a.wav (u4)", "ends before", "segments, line 5", "'r9'"});
  const auto part_of = [&](const char* file, Index first, Index end) {
    const Audio whole = read_audio(folder / file);
    return std::vector(whole.samples.begin() + first, whole.samples.begin() + end);
  };
  EXPECT_GT(snr_db(sum_of("u1"), part_of("a.wav", 1000, 3000)), 100);
  EXPECT_GT(snr_db(sum_of("u2"), part_of("c.mp3", 4000, 8000)), 100);
  EXPECT_GT(snr_db(sum_of("u3"), part_of("c.mp3", 8000, 16000)), 100);
  EXPECT_EQ(files_below(out / "train.source_1"),
            (Names{"reco2dur", "spk2utt", "text", "utt2spk", "wav.scp"}));
  EXPECT_EQ(text_of("train.source_1/wav.scp"),
            "u1 @/out/u1/source_1.wav\nu2 @/out/u2/source_1.wav\nu3 @/out/u3/source_1.wav\n");
  EXPECT_EQ(text_of("train.source_1/text"), "u1 one\nu2 two  words\nu3 three\n");
  EXPECT_EQ(text_of("train.source_1/spk2utt"), "s1 u1\ns2 u2 u3\n");
  EXPECT_EQ(text_of("train.failed/wav.scp"), "r1 @/a.wav\n");
  EXPECT_EQ(text_of("train.failed/segments"), "u4 r1 9 10\nu5 r9 0 1\n");

  write_bytes(out / "train.source_1/feats.scp", "a recipe's");
  job.use_segments = false;
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_TRUE(fs::exists(out / "train.source_1/feats.scp"));
  EXPECT_FALSE(fs::exists(out / "train.failed"));
  EXPECT_EQ(text_of("train.source_1/segments"),
            "u1 r1 0.25 0.75\nu2 r2 0.5 1\nu3 r2 1 -1\nu4 r1 9 10\n");
}

// At 4 kHz, this one is from sample 400.6 to 1200.4, and so lasts 799.8.
TEST_F(Corpus, KaldiRoundsEachEndOfASegment) {
  std::filesystem::create_directory(folder / "train");
  write_bytes(folder / "train/segments", "u r 0.10015 0.3001\n");
  run_list("train/wav.scp", "r " + (folder / "a.wav").string() + "\n");
  const std::vector<float> whole = read_audio(folder / "a.wav").samples;
  EXPECT_GT(snr_db(sum_of("u"), {whole.begin() + 401, whole.begin() + 1200}), 100);
}

TEST_F(Corpus, OutputListsKeepEveryOtherField) {
  run_list("t.csv", "ID;wav;offset;duration;words\r\nx;c.wav;0,5;1;\"a;b\"\r\n");
  EXPECT_EQ(text_of("t.source_1.csv"),
            "ID;wav;offset;duration;words\nx;@/out/x/source_1.wav;0;1;\"a;b\"\n");
  run_list(
      "n.json",
      R"({"text": "\" NaN", "snr": [NaN, -Infinity], "audio_filepath": "c.wav", "offset": 1.5, "duration": 5})");
  expect_mentions(messages, {"4.50 s before"});
  EXPECT_EQ(
      text_of("n.source_1.json"),
      R"({"text":"\" NaN","snr":[NaN,-Infinity],"audio_filepath":"@/out/c-1500/source_1.wav","offset":0.0,"duration":0.5})"
      "\n");
}

TEST_F(Corpus, LhotseRecordingsJoinTheirChannelsAndStayGzipped) {
  const std::string recording =
      R"({"id":"r","sources":[{"type":"file","channels":[0],"source":"a.wav"},)"
      R"({"type":"file","channels":[1],"source":"a.wav"}],"sampling_rate":4000,"num_samples":4000,"duration":1.0,"channel_ids":[0,1]})";
  write_bytes(
      folder / "l.jsonl",
      recording + "\n" +
          R"({"id":"cut","start":0.25,"duration":0.5,"features":{},"supervisions":[{"recording_id":"r","text":"hi"}],"recording":)" +
          recording + "}\n");
  run_in(folder, "gzip l.jsonl");
  job.lists = {folder / "l.jsonl.gz"};
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_EQ(read_audio(out / "r/source_1.wav").channels, 2);
  ASSERT_EQ(run_in(folder, "gunzip out/l.source_1.jsonl.gz").status, 0);
  EXPECT_EQ(
      text_of("l.source_1.jsonl"),
      R"({"id":"r","sources":[{"type":"file","channels":[0,1],"source":"@/out/r/source_1.wav"}],)"
      R"("sampling_rate":4000,"num_samples":4000,"duration":1.0,"channel_ids":[0,1]})"
      "\n"
      R"({"id":"cut","start":0.0,"duration":0.5,"supervisions":[{"recording_id":"cut","text":"hi"}],)"
      R"("recording":{"id":"cut","sources":[{"type":"file","channels":[0,1],"source":"@/out/cut/source_1.wav"}],)"
      R"("sampling_rate":4000,"num_samples":2000,"duration":0.5,"channel_ids":[0,1]}})"
      "\n");
}

TEST_F(Corpus, ARootNamesEntriesByTheirFolders) {
  run_in(folder, "mkdir -p db/x db/y && cp a.wav db/x/mixture.wav && cp b.wav db/y/mixture.wav");
  expect_error<UsageError>([&] { run_list("l.txt", "db/x/mixture.wav\ndb/y/mixture.wav\n"); },
                           {"db/x/mixture.wav", "db/y/mixture.wav", "--root"});
  job.root = folder / "db";
  EXPECT_EQ(run_list("l.txt", "x/mixture.wav\n" + (folder / "db/y/mixture.wav").string()),
            (Counts{2, 0, 0}));
  EXPECT_EQ(text_of("l.source_1.txt"),
            "@/out/x/mixture/source_1.wav\n@/out/y/mixture/source_1.wav\n");
}

TEST_F(Corpus, AListTooLongForMemoryKeepsItsOrder) {
  std::string list;
  for (int i = 0; i < 30'000; ++i) list += folder / ("missing-" + std::to_string(i) + ".wav\n");
  EXPECT_EQ(run_list("many.txt", list), (Counts{0, 0, 30'000}));
  EXPECT_EQ(read_bytes(out / "many.failed.txt"), list);
  const std::string errors = text_of("many.errors.log");
  EXPECT_TRUE(errors.starts_with("@/missing-0.wav: No such file or directory\n@/missing-1.wav"));
  EXPECT_TRUE(errors.ends_with("\n@/missing-29999.wav: No such file or directory\n"));
}

}  // namespace

}  // namespace unweave
