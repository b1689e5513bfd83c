// What a corpus run makes of confidences: its records, its table, its lists and its page.
#include <nlohmann/json.hpp>

#include "host/pictures/report_page.hpp"
#include "host/system/cells.hpp"
#include "tests/host/meeting_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;
using Rows = std::vector<Names>;

Rows table_at(const fs::path& path) {
  Lines lines(path);
  Rows rows;
  while (const std::optional<Line> line = lines.next()) {
    rows.emplace_back();
    for (const Cell& cell : split_cells(line->text, '\t', true)) rows.back().push_back(cell.value);
    EXPECT_EQ(rows.back().size(), rows.front().size()) << line->text;
  }
  return rows;
}

Names column_of(const Rows& rows, const std::string& name) {
  const auto n = std::ranges::find(rows.at(0), name) - rows[0].begin();
  Names cells;
  for (const Names& row : std::span(rows).subspan(1)) cells.push_back(row.at(n));
  return cells;
}

class Doubts : public Corpus {
 protected:
  Doubts() {
    write_audio(folder / "quiet.wav", {4000, 1, std::vector<float>(4000)});
    job.inputs = {folder / "a.wav", folder / "b.wav", folder / "c.wav"};
    job.notice = [this](const std::string& text) { notices.push_back(text); };
  }

  Json record_of(const std::string& track) const {
    return Json::parse(read_bytes(out / track / "record.json"));
  }

  /// Later runs skip the track and go by its record, whatever the weights of the signs. Without a
  /// confidence, the record is as the releases before confidences wrote it.
  void set_confidence(const std::string& track, std::optional<double> confidence) const {
    Json record = record_of(track);
    record["confidence"] = confidence.value_or(0);
    record["doubt"] = confidence < kDoubtfulBelow ? "a <doubt>" : "";
    for (const char* key : {"confidence", "doubt", "signs", "levels"}) {
      if (!confidence) record.erase(key);
    }
    write_bytes(out / track / "record.json", record.dump());
  }

  void finish_with(std::optional<double> a, std::optional<double> b, std::optional<double> c) {
    ASSERT_EQ(run()[0], 3);
    set_confidence("a", a);
    set_confidence("b", b);
    set_confidence("c", c);
  }

  std::map<std::string, TrackReport> reports() {
    std::map<std::string, TrackReport> all;
    separate_corpus(engine, job, [&](const TrackReport& own) { all[own.input.stem()] = own; });
    return all;
  }

  Names notices;
};

TEST_F(Doubts, RecordsAndReportsHaveTheEnginesVerdictAndEveryStemsLevel) {
  write_audio(folder / "long.wav", synthetic_mixture(4000, Index{80} * 4000, 2));
  job.inputs = {folder / "a.wav", folder / "long.wav", folder / "quiet.wav"};
  job.stems = {"source_1"};
  const auto made = reports();
  const auto skipped = reports();
  for (const std::string track : {"a", "long", "quiet"}) {
    const Separation truth = engine.separate(read_audio(folder / (track + ".wav")), job.settings);
    const Json record = record_of(track);
    EXPECT_EQ(record["confidence"], truth.confidence);
    EXPECT_EQ(record["doubt"], truth.doubt);
    EXPECT_EQ(record["signs"].size(), truth.signs.size());
    for (const auto& [name, value] : truth.signs) EXPECT_NEAR(record["signs"][name], value, 1e-4);
    EXPECT_TRUE(skipped.at(track).skipped);
    for (const TrackReport& report : {made.at(track), skipped.at(track)}) {
      EXPECT_EQ(report.method, "nmf");
      EXPECT_EQ(report.confidence, truth.confidence);
      EXPECT_EQ(report.doubt, truth.doubt);
      for (const auto& [name, audio] : truth.stems) {
        double power = 0;
        for (const double sample : audio.samples) power += sample * sample;
        power /= static_cast<double>(audio.samples.size());
        EXPECT_NEAR(std::pow(10, report.levels.at(name) / 10), power, 0.002 * power);
      }
    }
  }
  EXPECT_EQ(record_of("quiet")["levels"], Json::parse(R"({"source_1":null,"source_2":null})"));
}

TEST_F(Doubts, TheTableHasALineForEachTrackInOrderAndKeepsNamesAsText) {
  const std::string odd = "=1\t\"x\"\ny";
  fs::copy_file(folder / "a.wav", folder / (odd + ".wav"));
  job.inputs = {folder / "quiet.wav", folder / "missing.wav", folder / (odd + ".wav")};
  ASSERT_EQ(run(), (Counts{2, 0, 1}));
  ASSERT_EQ(summary.table, out / "inputs.tracks.tsv");
  const Rows rows = table_at(summary.table);
  ASSERT_EQ(rows.size(), 4);
  EXPECT_EQ(rows[0], (Names{"track", "method", "confidence", "doubt", "source_1_db", "source_2_db",
                            "warnings", "error", "speech", "snr_db", "talkers", "further_db"}));
  EXPECT_EQ(rows[1], (Names{"quiet", "nmf", "0.000", "it is silent", "-inf", "-inf", "it is silent",
                            "", "", "", "", ""}));
  EXPECT_EQ(rows[2][0] + rows[2][1] + rows[2][2], "missing");
  expect_mentions(rows[2][7], {"missing.wav", "No such file"});
  EXPECT_EQ(rows[3][0], R"('=1\x09"x"\x0ay)");
  EXPECT_EQ(std::stod(rows[3][2]), record_of(odd)["confidence"]);
  EXPECT_EQ(std::stod(rows[3][5]), record_of(odd)["levels"]["source_2"]);
  ASSERT_EQ(run(), (Counts{0, 2, 1}));
  EXPECT_EQ(table_at(summary.table), rows);
}

TEST_F(Doubts, TheTableSaysWhatEachTrackHoldsAlsoWhenShardsAreResumed) {
  Audio voice{kRate, 1, synthetic_voice(kRate, Index{4} * kRate, 1)};
  const Matrix hiss = random_matrices({{1, voice.frames()}}, 1, -1)[0];
  for (Index i = 0; i < hiss.cols; ++i) voice.samples[i] += 0.05F * hiss(0, i);
  write_audio(folder / "voice.wav", voice);
  job.inputs = {folder / "c.wav", folder / "voice.wav"};
  job.settings = {};
  for (const bool as_shards : {false, true}) {
    job.tar = as_shards;
    job.output = out / std::to_string(int{as_shards});
    ASSERT_EQ(run(), (Counts{2, 0, 0}));
    const Rows rows = table_at(summary.table);
    EXPECT_LT(std::stod(column_of(rows, "speech")[0]), 0.5);
    EXPECT_GT(std::stod(column_of(rows, "speech")[1]), 0.5);
    EXPECT_EQ(column_of(rows, "snr_db")[0], "");
    EXPECT_GT(std::stod(column_of(rows, "snr_db")[1]), 5);
    EXPECT_EQ(column_of(rows, "talkers"), (Names{"0", ""})) << "one channel cannot count them";
    ASSERT_EQ(run(), (Counts{0, 2, 0}));
    EXPECT_EQ(table_at(summary.table), rows);
  }
}

TEST_F(Doubts, AMethodWithoutAConfidenceKeepsItsTracks) {
  job.settings = settings_of("method=hpss");
  job.min_confidence = 0.9;
  ASSERT_EQ(run(), (Counts{3, 0, 0}));
  EXPECT_EQ(summary.low_confidence + summary.doubtful, 0);
  expect_mentions(text_of("inputs.harmonic.csv"), {"a/harmonic", "b/harmonic", "c/harmonic"});
  expect_mentions(notices.at(0), {"no confidence", "keeps 3 tracks"});
  EXPECT_TRUE(record_of("a")["confidence"].is_null());
}

TEST_F(Doubts, OneTableCoversAllListsThoughItsRowsOutgrowTheMemoryForThem) {
  constexpr int kMissing = 3000;
  std::string list;
  for (int n = 0; n < kMissing; ++n)
    list += fmt::format("/{0}/{0}/{1}.wav\n", std::string(200, 'x'), n);
  job.inputs = {folder / "a.wav"};
  ASSERT_EQ(run_list("more.txt", list), (Counts{1, 0, kMissing}));
  const Rows rows = table_at(summary.table);
  ASSERT_EQ(rows.size(), kMissing + 2);
  EXPECT_EQ(rows[1][1], "nmf");
  for (int n = 0; n < kMissing; ++n) {
    ASSERT_EQ(rows[n + 2][0], std::to_string(n));
    ASSERT_NE(rows[n + 2][7].find(fmt::format("/{}.wav", n)), std::string::npos);
  }
}

TEST_F(Doubts, ShardsHaveTablesUntilAWholeOneReplacesThem) {
  job.shards = 2;
  job.shard = 1;
  run();
  const fs::path of_shard = out / "inputs.shard-1-of-2.tracks.tsv";
  EXPECT_EQ(column_of(table_at(of_shard), "track"), (Names{"b", "c"}));
  job.shards = 1;
  job.shard = 0;
  run();
  EXPECT_EQ(column_of(table_at(summary.table), "track"), (Names{"a", "b", "c"}));
  EXPECT_FALSE(fs::exists(of_shard));
}

TEST_F(Doubts, TheTableTakesThePlaceOfNoTrackAndNoList) {
  run();
  write_bytes(out / "inputs.tracks.tsv", "path\n" + (folder / "quiet.wav").string());
  job.lists = {out / "inputs.tracks.tsv"};
  expect_error<UsageError>([&] { run(); }, {"inputs.tracks.tsv", "the table of tracks and a list"});
  job.lists = {};
  fs::copy_file(folder / "a.wav", folder / "inputs.tracks.tsv.wav");
  job.inputs = {folder / "inputs.tracks.tsv.wav"};
  expect_error<UsageError>([&] { run(); }, {"the table of tracks and a part of a track"});
}

TEST_F(Doubts, StemsThatAreNamedLikeTheTableOrTheListApartKeepTheirLists) {
  fs::create_directories(folder / "guide/a");
  for (const std::string stem : {"tracks", "low-confidence"})
    fs::copy_file(folder / "a.wav", folder / ("guide/a/" + stem + ".wav"));
  job.inputs = {};
  job.settings = {};
  job.guide = folder / "guide";
  ASSERT_EQ(run_list("l.tsv", "id\tpath\na\ta.wav\n"), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(summary.output_lists,
            (std::vector{out / "l.stem.low-confidence.tsv", out / "l.stem.tracks.tsv"}));
  EXPECT_TRUE(summary.low_confidence_lists.empty());
  expect_mentions(column_of(table_at(out / "l.tracks.tsv"), "levels_db").at(0),
                  {"low-confidence=-", "; tracks=-"});
}

TEST_F(Doubts, AnotherLeastConfidenceOnlyRewritesTheLists) {
  finish_with(0.7, 0.2, 0.699);
  job.min_confidence = 0.7;
  ASSERT_EQ(run(), (Counts{0, 3, 0}));
  EXPECT_EQ(summary.doubtful, 1);
  EXPECT_EQ(summary.low_confidence, 2);
  EXPECT_EQ(text_of("inputs.source_1.csv"), "id,path\na,@/out/a/source_1.wav\n");
  EXPECT_EQ(text_of("inputs.low-confidence.csv"), "id,path\nb,@/b.wav\nc,@/c.wav\n");
  EXPECT_EQ(summary.low_confidence_lists, std::vector{out / "inputs.low-confidence.csv"});
  EXPECT_EQ(summary.output_lists.size(), 2);
  EXPECT_EQ(column_of(table_at(summary.table), "confidence"), (Names{"0.700", "0.200", "0.699"}));

  const CorpusJob again{.lists = summary.low_confidence_lists,
                        .settings = settings_of("method=hpss"),
                        .output = folder / "again"};
  EXPECT_EQ(separate_corpus(engine, again).done, 2);

  job.min_confidence = 0;
  ASSERT_EQ(run(), (Counts{0, 3, 0}));
  EXPECT_FALSE(fs::exists(out / "inputs.low-confidence.csv"));
  expect_mentions(text_of("inputs.source_1.csv"), {"\nb,", "\nc,"});
  EXPECT_EQ(notices, Names{});
  for (const double wrong : {-0.1, 1.1, double{NAN}}) {
    job.min_confidence = wrong;
    expect_error<UsageError>([&] { run(); }, {"--min-confidence", "from 0 to 1"});
  }
}

TEST_F(Doubts, AnOlderRecordStaysFinishedAndItsConfidenceIsUnknown) {
  finish_with({}, 0.9, {});
  const TrackReport old = reports().at("a");
  EXPECT_TRUE(old.skipped && !old.confidence && old.levels.empty());
  EXPECT_EQ(notices, Names{});
  job.min_confidence = 0.001;
  fs::last_write_time(folder / "a.wav", fs::file_time_type::clock::now() - std::chrono::hours(1));
  ASSERT_EQ(run(), (Counts{0, 3, 0}));
  EXPECT_FALSE(record_of("a").contains("confidence")) << "though it was written again";
  EXPECT_EQ(summary.doubtful, 0);
  EXPECT_EQ(text_of("inputs.low-confidence.csv"), "id,path\na,@/a.wav\nc,@/c.wav\n");
  EXPECT_EQ(column_of(table_at(summary.table), "confidence"), (Names{"", "0.900", ""}));
  ASSERT_EQ(notices.size(), 1);
  expect_mentions(notices[0], {"2 of the tracks have no confidence", "--list with --overwrite"});

  job.inputs = {};
  job.lists = summary.low_confidence_lists;
  job.overwrite = true;
  ASSERT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_TRUE(record_of("a").contains("confidence"));
}

TEST_F(Doubts, ThePageHasFailuresAndThenTheLeastConfidence) {
  job.report = true;
  finish_with({}, 0.9, 0.2);
  job.inputs.push_back(folder / "missing.wav");
  run();
  const std::string page = text_of("report.html");
  std::size_t at = 0;
  for (const char* part : {"missing.wav", "@/c.wav</h2>", "0.200, doubtful: a &#60;doubt&#62;",
                           "@/b.wav</h2>", "0.900</p>", "@/a.wav</h2>", "unknown"})
    ASSERT_NE(at = page.find(part, at), std::string::npos) << part;
}

TEST_F(Doubts, APageThatIsCutKeepsTheWorstOfTheWholeRun) {
  ReportPage page(out);
  for (int n = 999; n >= 0; --n) {
    TrackReport track;
    track.confidence = n * 7 % 1000 / 1e3;
    page.add(track);
  }
  const std::string html = page.html(0);
  expect_mentions(html, {"1000 separated", "The 150 tracks of least confidence"});
  std::size_t at = 0;
  for (int n = 0; n < 150; ++n)
    ASSERT_NE(at = html.find(fmt::format("Confidence 0.{:03}", n), at), std::string::npos) << n;
  EXPECT_EQ(html.find("<section>", at), std::string::npos);
}

TEST_F(MeetingCorpus, TheTurnsOfAMeetingOfLowConfidenceAreInNoList) {
  std::ranges::fill(room.mixture.samples, 0);
  write_audio(folder / "in/m.wav", room.mixture);
  ASSERT_EQ(run(), (Counts{1, 0, 0}));
  ASSERT_TRUE(fs::exists(out / "inputs.turns.csv"));
  job.min_confidence = 0.5;
  ASSERT_EQ(run(), (Counts{0, 1, 0}));
  EXPECT_TRUE(summary.output_lists.empty());
  EXPECT_FALSE(fs::exists(out / "inputs.turns.csv") || fs::exists(out / "inputs.cuts.jsonl.gz"));
  EXPECT_EQ(text_of("inputs.low-confidence.csv"), "id,path\nm,@/in/m.wav\n");
}

}  // namespace
}  // namespace unweave
