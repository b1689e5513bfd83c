#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

using nlohmann::json;

class ScoringCommand : public CommandLine {
 protected:
  /// The sum of some voices.
  void put(const std::string& name, const std::vector<int>& voices, int rate = 8000,
           Index frames = 8000) {
    Audio audio{rate, 1, std::vector<float>(frames)};
    for (const int voice : voices) {
      const std::vector<float> samples = synthetic_voice(rate, frames, voice);
      for (Index i = 0; i < frames; ++i) audio.samples[i] += samples[i];
    }
    std::filesystem::create_directories((folder / name).parent_path());
    write_audio(folder / name, audio);
  }

  std::vector<json> objects(const std::string& arguments) {
    const Outcome outcome = unweave(arguments + " --json");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    std::vector<json> rows;
    std::istringstream lines(outcome.out);
    for (std::string line; std::getline(lines, line);) rows.push_back(json::parse(line));
    return rows;
  }

  Names pairs(const std::string& arguments) {
    Names found;
    for (const json& row : objects("eval --taps 1 " + arguments)) {
      found.push_back(row["track"]);
      found.back() +=
          ":" + row["reference"].get<std::string>() + "=" + row["estimate"].get<std::string>();
    }
    return found;
  }
};

TEST_F(ScoringCommand, MixSeparateAndEvalShareALayout) {
  for (const int voice : {1, 2, 3, 4})
    put("voices/" + std::to_string(voice) + ".wav", {voice}, 8000, 30000);
  const std::string mix =
      "mix voices --count 3 --seconds 2 --angles 10:30,70 --levels 0,-6 --offsets 0,0.5";
  ASSERT_EQ(unweave(mix).status, 0);
  ASSERT_EQ(unweave(mix + " -o again").status, 0);
  EXPECT_EQ(run_in(folder, "diff -r mixed again").status, 0);
  expect_one_line(mix + " --seed 1", 2, {"another set"});

  const std::string name = results_below(folder / "mixed/mixtures").front();
  const Audio second =
      read_audio(folder / "mixed/references" / name.substr(0, name.size() - 4) / "source_2.wav");
  EXPECT_EQ(second.frames(), 20000);
  EXPECT_EQ(std::count(second.samples.begin(), second.samples.begin() + 8000, 0.0F), 8000);
  double energy = 0;
  for (const float x : second.samples) energy += x * x;
  EXPECT_NEAR(10 * std::log10(energy / 16000), -32.02, 0.01);
  EXPECT_NEAR(objects("analyze 'mixed/mixtures/" + name + "'")[0]["angles"][1], 70, 0.3);

  ASSERT_EQ(unweave("separate mixed/mixtures --method pseudo-inverse").status, 0);
  const std::string eval = "eval --references mixed/references --estimates separated";
  EXPECT_EQ(objects(eval).size(), 6);
  const json median = objects(eval + " --summary").back();
  EXPECT_EQ(median["variant"], "images");
  EXPECT_GT(median["sdr"], 30);
  expect_mentions(unweave(eval).out, {"si_sdr_gain", "mean ", "median ", "panning"});
  EXPECT_EQ(objects("analyze mixed/references --transforms time,stft --sizes 256").size(), 6);
  const std::vector<json> ceilings =
      objects("analyze mixed/references --transforms time,stft --sizes 256 --summary");
  EXPECT_FALSE(ceilings[0].contains("wiener_sdr"));
  EXPECT_GT(ceilings[1]["wiener_sdr"], ceilings[1]["ratio_sdr"]);
  const std::vector<json> frames = objects(eval + " --museval");
  ASSERT_EQ(frames.size(), 12);

  EXPECT_EQ(frames[2]["start"], 1);
}

TEST_F(ScoringCommand, MixWarnsOnceOfAStemThatIsCutShort) {
  put("a.wav", {1});
  put("b.wav", {2});
  std::filesystem::resize_file(folder / "b.wav", 20000);
  const Outcome outcome = unweave("mix a.wav b.wav --count 3");
  EXPECT_EQ(outcome.status, 0);
  expect_mentions(outcome.err, {"b.wav: the file is cut short"});
  EXPECT_EQ(outcome.err.find("cut short"), outcome.err.rfind("cut short"));
}

TEST_F(ScoringCommand, MixNamesStemsThatDoNotFit) {
  put("a.wav", {1});
  put("b.wav", {2}, 16000);
  put("silent.wav", {});
  expect_one_line("mix a.wav b.wav", 1, {"a.wav", "b.wav", "16000", "--rate"});
  expect_one_line("mix a.wav silent.wav", 1, {"silent.wav", "silent"});
  expect_one_line("mix a.wav b.wav --levels 1,2,3", 2, {"--levels"});
  expect_one_line("mix a.wav", 2, {"no file of its own"});
  ASSERT_EQ(unweave("mix a.wav b.wav --rate 4000").status, 0);
  EXPECT_EQ(read_audio(folder / "mixed/mixtures/0001_a+b.wav").frames(), 4000);
}

TEST_F(ScoringCommand, ReadsTheLayoutOfMusdb) {
  put("musdb/test/A, \"B\"/mixture.wav", {1, 2, 3});
  put("musdb/test/A, \"B\"/vocals.wav", {1});
  put("musdb/test/A, \"B\"/bass.wav", {2});
  put("musdb/test/A, \"B\"/drums.wav", {3});
  put("out/test/A, \"B\"/mixture/vocals.wav", {1});
  put("out/test/A, \"B\"/mixture/accompaniment.wav", {2, 3});
  const std::string folders = "--references musdb --estimates out";
  EXPECT_EQ(pairs(folders),
            (Names{"test/A, \"B\":vocals=vocals", "test/A, \"B\":accompaniment=accompaniment"}));
  const json exact = objects("eval " + folders)[1];
  EXPECT_TRUE(exact["sdr"].is_null());
  EXPECT_TRUE(exact["note"].is_string());
  expect_mentions(unweave("eval --csv " + folders).out,
                  {"track,reference,", "\"test/A, \"\"B\"\"\",vocals,"});
  run_in(folder, "rm out/test/*/mixture/vocals.wav");
  EXPECT_EQ(pairs(folders + " --order names"), Names{"test/A, \"B\":accompaniment=accompaniment"});
}

TEST_F(ScoringCommand, ReadsFoldersOfCleanNoisyAndEnhancedFiles) {
  for (const int voice : {1, 2}) {
    const std::string name = "u" + std::to_string(voice);
    put("clean/" + name + ".wav", {voice});
    put("noisy/" + name + ".wav", {voice, 3, 3});
    put("flat/" + name + ".wav", {voice, 3});
    put("folders/" + name + "/speech.wav", {voice, 3});
    put("folders/" + name + "/background.wav", {3});
  }
  for (const std::string estimates : {"flat", "folders"}) {
    const std::string flags = "--references clean --mixtures noisy --estimates " + estimates;
    EXPECT_EQ(pairs(flags), (estimates == "flat" ? Names{"u1:target=u1", "u2:target=u2"}
                                                 : Names{"u1:target=speech", "u2:target=speech"}));
    for (const json& row : objects("eval " + flags))
      EXPECT_NEAR(row["isnr"].get<double>(), 6.02, 0.01);
  }
  expect_mentions(unweave("eval --references clean --estimates flat").err,
                  {"one track", "--mixtures"});
  EXPECT_EQ(unweave("eval --references clean --estimates clean").err, "");
}

TEST_F(ScoringCommand, ReadsTheLayoutOfLibriMix) {
  put("dev/s1/x.wav", {1});
  put("dev/s2/x.wav", {2});
  put("dev/noise/x.wav", {3});
  put("dev/mix_clean/x.wav", {1, 2});
  put("dev/mix_both/x.wav", {1, 2, 3});
  for (const std::string name : {"by_track/x/a.wav", "by_stem/a/x.wav", "both/mix_both/x/a.wav"})
    put(name, {2, 2, 4});
  for (const std::string name : {"by_track/x/b.wav", "by_stem/b/x.wav", "both/mix_both/x/b.wav"})
    put(name, {1, 1, 4});
  for (const std::string estimates : {"by_track", "by_stem", "both"})
    EXPECT_EQ(pairs("--references dev --estimates " + estimates), (Names{"x:s1=b", "x:s2=a"}));
  const auto gain = [&](const std::string& flags) {
    return objects("eval --references dev --estimates " + flags)[0]["isnr"].get<double>();
  };
  EXPECT_GT(gain("both"), gain("by_track") + 1);
  EXPECT_EQ(gain("both"), gain("by_track --mixtures dev/mix_both"));
  expect_one_line("eval --references dev --estimates both --mixtures dev", 2,
                  {"mix_both", "mix_clean"});

  put("dev/mix_single/x.wav", {1, 3});
  put("single/x/speech.wav", {1});
  put("single/x/background.wav", {3});
  EXPECT_EQ(pairs("--references dev --estimates single"),
            (Names{"x:noise=background", "x:s1=speech"}));
  expect_mentions(unweave("eval --references dev --estimates single").out, {"from mix_single"});
  run_in(folder, "cp -r both/mix_both both/mix_clean");
  expect_one_line("eval --references dev --estimates both", 1,
                  {"both/mix_both/x/a.wav", "both/mix_clean/x/a.wav"});
}

TEST_F(ScoringCommand, NeitherASignNorOneBadTrackChangesTheMixtureThatIsGuessed) {
  for (const std::string track : {"x", "y", "z"}) {
    const std::string file = track + ".wav";
    put("dev/s1/" + file, {1});
    put("dev/s2/" + file, {2});
    put("dev/noise/" + file, {3});
    put("dev/mix_clean/" + file, {1, 2});
    put("dev/mix_single/" + file, {1, 3});
    put("out/a/" + file, {1});
    put("out/b/" + file, {track == "x" ? 3 : 2});
    Audio inverted = read_audio(folder / "out/b" / file);
    for (float& sample : inverted.samples) sample *= -1;
    write_audio(folder / "out/b" / file, inverted);
  }
  EXPECT_EQ(pairs("--references dev --estimates out"),
            (Names{"x:s1=a", "x:s2=b", "y:s1=a", "y:s2=b", "z:s1=a", "z:s2=b"}));
  const std::string said = unweave("eval --references dev --estimates out --summary --json").err;
  expect_mentions(said, {"from mix_clean", "--mixtures"});
  EXPECT_EQ(std::ranges::count(said, '\n'), 1);
}

TEST_F(ScoringCommand, AnEstimateOfTheNoiseRulesOutTheCleanMixture) {
  put("dev/s1/x.wav", {1});
  put("dev/s2/x.wav", {2});
  put("dev/noise/x.wav", {3});
  put("dev/mix_clean/x.wav", {1, 2});
  put("dev/mix_single/x.wav", {1, 3});
  put("dev/mix_both/x.wav", {1, 2, 3});
  put("three/x/a.wav", {1, 1, 1, 1, 1});
  put("three/x/b.wav", {2});
  put("three/x/c.wav", {3, 4});
  put("two/x/s1.wav", {1});
  put("two/x/s2.wav", {3});
  expect_mentions(unweave("eval --references dev --estimates three").err, {"mix_both"});
  expect_mentions(unweave("eval --references dev --estimates two").err, {"mix_single"});
}

TEST_F(ScoringCommand, MixturesAreNotTakenForStemsOrReplacedUnnoticed) {
  put("a.wav", {1});
  put("b.wav", {2});
  const std::string mix = "mix a.wav b.wav --count 2";
  unweave(mix);
  EXPECT_EQ(unweave(mix).err.find("replaced"), std::string::npos);
  expect_mentions(unweave(mix + " --levels 0,-6").err, {"in mixed are replaced"});
  EXPECT_EQ(objects("analyze mixed --transforms time"),
            objects("analyze mixed/references --transforms time"));
  expect_mentions(unweave("analyze mixed/mixtures --transforms time").err, {"stems of one track"});
  expect_one_line("mix a.wav b.wav --angles 10:12 -o near", 2, {"--angles", "5 degrees"});
  unweave("mix a.wav b.wav --seconds 0.00001 -o tiny");
  EXPECT_EQ(read_audio(folder / "tiny/mixtures/0001_a+b.wav").frames(), 1);
}

TEST_F(ScoringCommand, TheHistogramShowsChannelsInOppositePhase) {
  Audio audio{8000, 2, {}};
  for (const float x : synthetic_voice(8000, 8000, 1))
    audio.samples.insert(audio.samples.end(), {x, -x});
  write_audio(folder / "anti.wav", audio);
  expect_mentions(unweave("analyze anti.wav").out, {"-45 |####"});
}

TEST_F(ScoringCommand, TheReportPlaysWhatWasSeparated) {
  put("k/rec.wav", {1, 2});
  write_bytes(folder / "k/wav.scp", "rec k/rec.wav\n");
  write_bytes(folder / "k/segments", "u1 rec 0.25 0.75\n");
  run_in(folder, "mkdir -p deep/er && ln -s deep/er link");
  const std::string separate = "separate --list k/wav.scp --method hpss -o link/out";
  expect_mentions(unweave(separate + " --report").err, {"link/out/report.html"});
  expect_mentions(read_bytes(folder / "link/out/report.html"),
                  {"<h2>k/rec.wav (u1)", "\"../../../k/rec.wav#t=0.250,0.750",
                   "\"../../k/rec.wav#t=0.250,0.750"});
  expect_mentions(unweave(separate + " --overwrite").err, {"report.html shows an earlier run"});

  unweave("separate - --method hpss --report <k/rec.wav");
  expect_mentions(read_bytes(folder / "separated/report.html"),
                  {"<h2>standard input", "no one file"});
}

TEST_F(ScoringCommand, FilesThatDoNotFitAreBothNamed) {
  put("truth/a.wav", {1});
  put("short/b.wav", {1}, 8000, 7999);
  put("fast/b.wav", {1}, 16000);
  put("two/a.wav", {1});
  put("two/c.wav", {2});
  const std::string eval = "eval --references truth --estimates ";
  expect_one_line(eval + "short", 1, {"truth/a.wav", "short/b.wav", "7999", "8000"});
  expect_one_line(eval + "fast", 1, {"truth/a.wav", "fast/b.wav", "16000 Hz"});
  expect_one_line(eval + "two", 1, {"truth/a.wav", "two/c.wav", "2 estimates for 1"});
  expect_one_line(eval + "absent", 2, {"absent"});
  expect_one_line(eval + "two --variant both", 2, {"--variant"});
  EXPECT_EQ(pairs("--references two --estimates truth --order names"), Names{"two:a=a"});
}

TEST_F(ScoringCommand, APlotChangesNoStemAndNamesStayTextInTheReport) {
  write_audio(folder / "<b>x#1 & \"é\xff.wav", synthetic_mixture(8000, 8000, 2));
  put("silent.wav", {}, 8000, 1);
  write_bytes(folder / "<i>.wav", "no audio");
  unweave("separate *.wav -o plain --iterations 5");
  EXPECT_EQ(unweave("separate *.wav --report --iterations 5").status, 1);
  EXPECT_EQ(read_bytes(folder / "separated/song/source_1.wav"),
            read_bytes(folder / "plain/song/source_1.wav"));
  EXPECT_TRUE(read_bytes(folder / "separated/silent/overview.png").starts_with("\x89PNG"));
  const std::string page = read_bytes(folder / "separated/report.html");
  expect_mentions(page, {"3 separated, 1 failed", "src=\"../song.wav\"",
                         "src=\"song/overview.png\"", "&#60;i&#62;.wav", "&#233;&#65533;",
                         "%3Cb%3Ex%231%20%26%20%22%C3%A9%FF/source_2.wav"});
  for (const std::string markup : {"<b>", "<i>"}) EXPECT_EQ(page.find(markup), std::string::npos);
}

}  // namespace
}  // namespace unweave
