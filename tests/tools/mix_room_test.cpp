// `mix --responses`.
#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>
#include <set>
#include <sstream>

#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

using nlohmann::json;

double energy_of(const std::vector<float>& samples) {
  return std::inner_product(samples.begin(), samples.end(), samples.begin(), 0.0);
}

class MixInRoom : public CommandLine {
 protected:
  struct Echo {
    Index frame;
    Index channel;
    float gain;
  };

  MixInRoom() {
    std::filesystem::create_directory(folder / "room");
    write_audio(folder / "a.wav", voice);
    write_audio(folder / "b.wav", {8000, 1, synthetic_voice(8000, 9000, 2)});
    put("room/near.wav", near);
    put("room/far.wav", {{40, 0, 0.01F}, {45, 1, 0.02F}});
  }

  void put(const std::string& name, const std::vector<Echo>& echoes, int channels = 2,
           int rate = 8000) {
    Audio response{rate, channels, std::vector<float>(Index{rate} / 8 * channels)};
    for (const Echo& echo : echoes)
      response.samples[echo.frame * channels + echo.channel] = echo.gain;
    write_audio(folder / name, response);
  }

  /// Of the first voice through `near`, at a level of 0 dB.
  std::vector<float> expected_image(Index frames) const {
    std::vector<float> image(2 * frames);
    for (const Echo& echo : near) {
      for (Index i = 0; i < std::min(voice.frames(), frames - echo.frame); ++i)
        image[2 * (i + echo.frame) + echo.channel] += echo.gain * voice.samples[i];
    }
    const double gain = 0.05 / std::sqrt(energy_of(image) / (2.0 * voice.frames()));
    for (float& sample : image) sample *= gain;
    return image;
  }

  Audio reference(int n) const {
    return read_audio(folder / ("mixed/references/0001_a+b/source_" + std::to_string(n) + ".wav"));
  }

  std::vector<json> records(const std::string& output) const {
    std::vector<json> rows;
    std::istringstream lines(read_bytes(folder / output / "mixtures.jsonl"));
    for (std::string line; std::getline(lines, line);) rows.push_back(json::parse(line));
    return rows;
  }

  Audio voice{8000, 1, synthetic_voice(8000, 12000, 1)};
  std::vector<Echo> near = {{0, 0, 1}, {3, 1, 0.5F}, {700, 0, -0.25F}, {999, 1, 0.125F}};
};

TEST_F(MixInRoom, ReferencesAreTheImagesAtTheirLevelsAndAddUp) {
  ASSERT_EQ(unweave("mix a.wav b.wav --responses room/near.wav room/far.wav --levels 0,-6").status,
            0);
  EXPECT_GT(snr_db(reference(1).samples, expected_image(12999)), 90);
  EXPECT_NEAR(10 * std::log10(energy_of(reference(2).samples) / 18000), -32.02, 0.01);
  EXPECT_EQ(read_audio(folder / "mixed/mixtures/0001_a+b.wav").samples,
            sum_of_stems({{{"", reference(1)}, {"", reference(2)}}}));
  EXPECT_EQ(records("mixed")[0]["sources"][1]["response"], "room/far.wav");
}

TEST_F(MixInRoom, WithSecondsASourceRingsOnUntilTheMixtureEnds) {
  const Outcome outcome =
      unweave("mix a.wav b.wav --responses room/near.wav room --seconds 1.5 --offsets 0,0.05");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_GT(snr_db(reference(1).samples, expected_image(12400)), 90);
  EXPECT_EQ(records("mixed")[0]["sources"][1]["response"], "room/far.wav");
}

TEST_F(MixInRoom, AResponseAtAnotherRateKeepsItsDelays) {
  // The resampler passes nothing near half the rate, so the voice must hold nothing there.
  for (Index i = 0; i < voice.frames(); ++i) {
    const auto time = static_cast<double>(i);
    voice.samples[i] =
        std::sin(time * M_PI / 12000) * (std::sin(0.1 * time) + std::sin(1.3 * time));
  }
  write_audio(folder / "a.wav", voice);
  std::vector<Echo> finer = near;
  for (Echo& echo : finer) echo.frame *= 6;
  put("fine.wav", finer, 2, 48000);
  ASSERT_EQ(unweave("mix a.wav b.wav --responses fine.wav room/far.wav").status, 0);
  EXPECT_GT(snr_db(reference(1).samples, expected_image(12999)), 60);
}

TEST_F(MixInRoom, PositionsAreDrawnAndChangeNoOtherDraw) {
  put("room/third.wav", {{9, 1, 1}});
  const std::string mix = "mix a.wav b.wav --count 8 --seconds 0.25 --levels -5:5 ";
  ASSERT_EQ(unweave(mix + "-o dry").status, 0);
  ASSERT_EQ(unweave(mix + "--responses room").status, 0);
  ASSERT_EQ(unweave(mix + "--responses room/* -o named").status, 0);
  std::vector<json> rows = records("mixed");
  EXPECT_EQ(records("named"), rows);
  std::set<std::string> used;
  for (json& row : rows) {
    EXPECT_NE(row["sources"][0]["response"], row["sources"][1]["response"]);
    for (json& source : row["sources"]) {
      used.insert(source["response"].get<std::string>());
      source.erase("response");
    }
  }
  EXPECT_EQ(used.size(), 3);
  EXPECT_EQ(rows, records("dry"));
}

TEST_F(MixInRoom, ResponsesThatDoNotFitAreNamed) {
  put("three.wav", {{0, 2, 1}}, 3);
  put("silent.wav", {});
  put("late.wav", {{999, 0, 1}});
  write_bytes(folder / "empty.wav", "");
  const std::string mix = "mix a.wav b.wav --responses room/near.wav ";
  expect_one_line(mix + "three.wav", 1, {"three.wav has 3 channel", "room/near.wav has 2"});
  expect_one_line(mix + "silent.wav", 1, {"silent.wav: the response is silent"});
  expect_one_line(mix + "late.wav --seconds 0.1", 1, {"late.wav", "until the mixture ends"});
  expect_one_line(mix + "empty.wav", 1, {"empty.wav: the file is empty"});
  expect_one_line(mix + "missing.wav", 2, {"--responses missing.wav", "no such file"});
  expect_one_line(mix, 2, {"--responses gives 1 file for 2 sources"});
  expect_one_line(mix + "room/far.wav --angles 20,70", 2, {"--angles", "--responses"});
  expect_one_line("mix a.wav b.wav song.wav --responses room room room", 2,
                  {"source 3 finds no response of its own in room"});
  EXPECT_EQ(results_below(folder / "mixed"), Names{});
}

}  // namespace
}  // namespace unweave
