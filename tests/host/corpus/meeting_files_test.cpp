// From recordings and their diarisation to files and lists.
#include <nlohmann/json.hpp>

#include "tests/host/meeting_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

TEST_F(MeetingCorpus, SpeakersGetFilesAndTurnsAreCutFromThem) {
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(files_below(out / "m"), (Names{"ann.wav", "bob.wav", "cy.wav", "record.json"}));
  const Audio bob = read_audio(out / "m/bob.wav");
  EXPECT_EQ(bob.samples,
            engine.separate_speakers(room.mixture, three_speakers()).stems[1].audio.samples);
  expect_mentions(text_of("inputs.turns.csv"),
                  {"m-bob-000200_000500,@/out/m/bob.wav,2,3,bob,m,2,\n"});

  job.turns = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(files_below(out / "m"),
            (Names{"m-ann-000050_000300.wav", "m-ann-000600_000750.wav", "m-bob-000200_000500.wav",
                   "m-cy-000400_000650.wav", "record.json"}));
  EXPECT_EQ(read_audio(out / "m/m-bob-000200_000500.wav").samples,
            part_of(bob, {Index{2} * kRate, Index{3} * kRate}).samples);
  const Json cut = Json::parse(rows_of("inputs.cuts.jsonl.gz").at(1));
  EXPECT_EQ(cut["recording"]["num_samples"], 3 * kRate);
  EXPECT_EQ(cut["supervisions"][0]["speaker"], "bob");
}

TEST_F(MeetingCorpus, ATurnMaySpanStretches) {
  job.settings = settings_of("stretch=1 context=1");
  job.turns = true;
  job.stems = {"bob"};
  job.plot = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(files_below(out / "m"),
            (Names{"m-bob-000200_000500.wav", "overview.png", "record.json"}));
  const Audio bob =
      engine.separate_speakers(room.mixture, three_speakers(), job.settings).stems[1].audio;
  EXPECT_EQ(read_audio(out / "m/m-bob-000200_000500.wav").samples,
            part_of(bob, {Index{2} * kRate, Index{3} * kRate}).samples);
  job.stems = {"rob"};
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"--stems names none of its stems: ann, bob, cy"});
}

TEST_F(MeetingCorpus, ASloppyRttmIsTheSameAsACleanOneAndAChangedOneIsNot) {
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(run_rttm("\xEF\xBB\xBF;; a comment\r\n#another\r\n\r\n"
                     "SPKR-INFO m 1 <NA> <NA> <NA> unknown ann <NA> <NA>\r\n"
                     "SPEAKER\tm\t1\t6.000\t1.500\t<NA>\t<NA>\tann\t<NA>\t<NA>\r\n"
                     "  speaker m 1   4,0 2,5 <NA> <NA> cy 0.93 <NA> ;; sure\r\n"
                     "\xEF\xBB\xBFSPEAKER m 0 2 3e0 <NA> <NA> bob\r\n"
                     "NOISE m 1 2 3\r\n"
                     "SPEAKER m 1 2 3 <NA> <NA> bob <NA>\r\n"
                     "SPEAKER m 1 .5 2.5 <NA> <NA> ann <NA> <NA>"),
            (Counts{0, 1, 0}));
  expect_mentions(notices, {"m.rttm, line 8: it is of no known type"});
  EXPECT_EQ(rows_of("inputs.turns.csv").size(), 5);

  EXPECT_EQ(run_rttm(rttm_of("m", {{"ann", 0.5, 3}, {"di", 2, 5}})), (Counts{1, 0, 0}));
  EXPECT_EQ(files_below(out / "m"), (Names{"ann.wav", "di.wav", "record.json"}));
  job.settings.dereverb = false;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
}

TEST_F(MeetingCorpus, ANameEndsWhereItsWriterMeantItTo) {
  for (const auto& [fields, name] :
       std::map<std::string, std::string>{{"Speaker 1", "Speaker 1"},
                                          {"Speaker 3 <NA>", "Speaker 3"},
                                          {"Speaker 1 <NA> <NA>", "Speaker 1"},
                                          {"Speaker # 2 <NA> <NA>", "Speaker # 2"},
                                          {"Speaker #2", "Speaker #2"},
                                          {"2 1 <NA>", "2"},
                                          {"Ann Lee 0.5 1.25", "Ann Lee"},
                                          {"A 0.9* <NA>", "A"},
                                          {"A <NA> <NA> <NA>", "A"},
                                          {"A <NA> <NA> ; note", "A"},
                                          {"A #note", "A"}}) {
    write_bytes(job.rttm, "SPEAKER m 1 0 1 <NA> <NA> " + fields);
    EXPECT_EQ(read_rttm(job.rttm).at("m").at(0).speaker, name) << fields;
  }
}

TEST_F(MeetingCorpus, ABadLineFailsItsRecordingAloneAndIsNamed) {
  fs::copy(folder / "in/m.wav", folder / "in/n.wav");
  for (const auto& [line, cause] : std::map<std::string, std::string>{
           {"SPEAKER n 1 0:02 3 <NA> <NA> bob", "its start must be in seconds"},
           {"SPEAKER n 1 2 -3 <NA> <NA> bob", "a turn cannot last -3 s"},
           {"SPEAKER n 1 nan 3 <NA> <NA> bob", "its start cannot be nan"},
           {"SPEAKER n 1 2 3 <NA> <NA> <NA> <NA> <NA>", "it names no speaker"},
           {"SPEAKER n 1 2 3 <NA> <NA> bob <NA> <NA>SPEAKER n 1 5", "it goes on after its last"},
           {"SPEAKER n 1 2 3 bob", "it has 6 fields"}}) {
    EXPECT_EQ(run_rttm(rttm_of("m", three_speakers()) + line)[2], 1);
    expect_mentions(messages, {"n.wav", "m.rttm, line 5: " + cause});
    expect_error<InputError>([&] { read_rttm(job.rttm); }, {"m.rttm, line 5: " + cause});
  }
  EXPECT_EQ(results_below(out).size(), 3);
  expect_error<UsageError>([&] { run_rttm("0.5 3 ann\n"); }, {"m.rttm, line 1", "no RTTM"});
}

TEST_F(MeetingCorpus, RecordingsWithoutTurnsAndTurnsWithoutRecordingsAreReported) {
  EXPECT_EQ(run_rttm(rttm_of("other", three_speakers())), (Counts{0, 0, 1}));
  expect_mentions(messages, {"m.wav: it has no turns", "no recording 'm'"});
  expect_mentions(notices, {"turns without a recording among the inputs: 'other'"});
}

TEST_F(MeetingCorpus, NamesStayTextAndStayWithinTheFolder) {
  fs::rename(folder / "in/m.wav", folder / "in/my day.wav");
  job.filename = "{stem}/{track}.{ext}";
  ASSERT_EQ(run_rttm(rttm_of("my day", {{"..", 0, 1},
                                        {"../../x", 1, 2},
                                        {"=A1+\"é\", Jr", 2, 3},
                                        {"{track}", 3, 4},
                                        {"Jos\xE9", 4, 5},
                                        {"007", 5, 6}})),
            (Counts{1, 0, 0}));
  for (const std::string stem :
       {"%2E.", "%2E.%2F..%2Fx", "=A1+\"é\", Jr", "{track}", "Jos%E9", "007"})
    EXPECT_TRUE(fs::exists(out / stem / "my day.wav")) << stem;
  expect_mentions(text_of("inputs.turns.csv"), {",../../x,", ",\"'=A1+\"\"é\"\", Jr\","});
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  EXPECT_EQ(run_rttm(rttm_of("my day", {{std::string(300, 'x'), 0, 1}})), (Counts{0, 0, 1}));
  expect_mentions(messages, {"too long for a file"});
}

TEST_F(MeetingCorpus, AFileForEachMicrophoneIsMatchedAsAmiNamesThem) {
  fs::create_directories(folder / "ami/ES1/audio");
  fs::create_directories(folder / "turns/dev");
  for (const Index m : {0, 1, 2, 3}) {
    write_audio(folder / fmt::format("ami/ES1/audio/ES1.Array1-0{}.wav", m + 1),
                channel_in(room.mixture, m));
  }
  write_bytes(folder / "turns/dev/ES1.RTTM", rttm_of("ES1", three_speakers()));
  write_bytes(folder / "turns/dev/._ES1.rttm", std::string("\0\5\26\7", 4));
  job.inputs = {folder / "ami"};
  job.rttm = folder / "turns";
  expect_error<UsageError>([&] { run(); }, {"both take the turns of ES1", "--join-channels"});
  job.join_channels = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(results_below(out), (Names{"ES1/ann.wav", "ES1/bob.wav", "ES1/cy.wav"}));
}

TEST_F(MeetingCorpus, LhotsesCutsOfOneRecordingShareItsModelAndKeepTheirFields) {
  write_audio(folder / "left.wav", picked_channels(room.mixture, std::vector<Index>{0, 1}));
  write_audio(folder / "right.wav", part_of(picked_channels(room.mixture, std::vector<Index>{2, 3}),
                                            {0, Index{7} * kRate}));
  const auto cut = [](double start, const std::string& supervisions) {
    return fmt::format(
        R"({{"id":"c{}","start":{},"duration":2.5,"channel":[0,1,2,3],"supervisions":[{}],)"
        R"("recording":{{"id":"rec","sources":[{{"type":"file","channels":[0,1],"source":"left.wav"}},)"
        R"({{"type":"file","channels":[2,3],"source":"right.wav"}}],"sampling_rate":8000,)"
        R"("num_samples":64000,"duration":8.0}},"type":"MultiCut"}})"
        "\n",
        start, start, supervisions);
  };
  const std::string list =
      cut(0.5, R"({"id":"u1","start":0,"duration":2.5,"speaker":"ann","text":"one","gender":"f",)"
               R"("alignment":{"word":[["one",0.75,1]]}},)"
               R"({"id":"u2","start":1.5,"duration":3,"speaker":"bob","text":"two"})") +
      cut(2, R"({"id":"u2","start":0,"duration":3,"speaker":"bob","text":"two"})");
  job.inputs = {};
  job.rttm = "";
  job.turns = true;
  job.settings.max_turn = 2.75;
  ASSERT_EQ(run_list("cuts.jsonl", list), (Counts{1, 0, 0})) << messages;
  expect_mentions(messages, {"right.wav is 8000 samples"});
  EXPECT_EQ(results_below(out / "rec"),
            (Names{"rec-ann-000050_000300.wav", "rec-bob-000200_000475.wav",
                   "rec-bob-000475_000500.wav"}));
  const Names rows = rows_of("cuts.turns.jsonl");
  ASSERT_EQ(rows.size(), 3);
  EXPECT_EQ(Json::parse(rows[0])["supervisions"][0], Json::parse(R"({"id":"u1","start":0,
      "duration":2.5,"speaker":"ann","text":"one","gender":"f","channel":0,
      "recording_id":"rec-ann-000050_000300","alignment":{"word":[["one",0.25,1]]}})"));
  expect_mentions(rows[1], {R"("id":"u2-0")", R"("text":"two")"});
  expect_mentions(rows[2], {R"("id":"u2-1")", R"("text":"")"});

  fs::remove(folder / "left.wav");
  ASSERT_EQ(run(), (Counts{0, 0, 1}));
  EXPECT_EQ(Json::parse(rows_of("cuts.failed.jsonl").at(0))["supervisions"].size(), 2);
  EXPECT_EQ(run_list("cuts.jsonl", cut(0, R"({"id":"u3","start":0,"duration":1})")),
            (Counts{0, 0, 1}));
  expect_mentions(messages, {"line 1", "'u3' has no speaker"});
}

TEST_F(MeetingCorpus, KaldisSegmentsAreTheTurns) {
  fs::create_directory(folder / "data");
  write_bytes(folder / "data/segments", "b-1 m 2 5\na-1 m 0.5 3\na-2 m 6 -1\nz-1 gone 0 1\n");
  write_bytes(folder / "data/utt2spk", "a-1 a\na-2 a\nb-1 b\nz-1 z\n");
  write_bytes(folder / "data/text", "a-1 good morning\nb-1 hello\n");
  job.inputs = {};
  job.rttm = "";
  job.settings.method = "gss";
  ASSERT_EQ(run_list("data/wav.scp", "m " + (folder / "in/m.wav").string()), (Counts{1, 0, 0}));
  EXPECT_EQ(messages, "");
  expect_mentions(notices, {"segments has turns without a recording", "'gone'"});
  EXPECT_EQ(text_of("data.turns/wav.scp"), "m-a @/out/m/a.wav\nm-b @/out/m/b.wav\n");
  expect_mentions(text_of("data.turns/segments"), {"a-2 m-a 6.000000 8.000000\n"});

  job.turns = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  expect_mentions(text_of("data.turns/wav.scp"), {"b-1 @/out/m/m-b-000200_000500.wav\n"});
  EXPECT_EQ(text_of("data.turns/text"), "a-1 good morning\na-2 \nb-1 hello\n");
  EXPECT_EQ(text_of("data.turns/spk2utt"), "a a-1 a-2\nb b-1\n");
  expect_mentions(text_of("data.turns/segments"), {"b-1 b-1 0.000000 3.000000\n"});

  write_bytes(folder / "data/utt2spk", "a-1 a\nb-1 b\n");
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"segments, line 3: utt2spk has no speaker for a-2"});
}

TEST_F(MeetingCorpus, TheTurnsOfASegmentCountFromItsRecordingsStart) {
  job.inputs = {};
  job.turns = true;
  ASSERT_EQ(run_list("nemo.json", R"({"audio_filepath":"in/m.wav","offset":3.5,"duration":2})"),
            (Counts{1, 0, 0}));
  EXPECT_EQ(results_below(out / "m-3500"),
            (Names{"m-3500-bob-000000_000150.wav", "m-3500-cy-000050_000200.wav"}));
  expect_mentions(rows_of("nemo.turns.json").at(0), {R"("duration":1.5,"speaker":"bob")"});
}

TEST_F(MeetingCorpus, GuidesAndMethodsMustFit) {
  const auto refuse = [&](const std::string& cause) {
    expect_error<UsageError>([&] { check_job(job); }, {cause});
  };
  job.guide = folder / "in";
  refuse("do not go together");
  job.guide = "";
  job.settings.method = "array";
  refuse("--rttm is for gss, and not for array");
  job.rttm = "";
  job.settings.method = "gss";
  refuse("gss needs --diarize, --rttm");
  job.settings.method = "refine";
  refuse("--guide");
}

}  // namespace
}  // namespace unweave
