#include "host/io/storage/safetensors.hpp"
#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

TEST_F(CommandLine, ALearnedDictionaryNamesItsStem) {
  write_audio(folder / "solo.wav", {8000, 1, synthetic_melody(8000, 8000)});
  write_audio(folder / "other.wav", synthetic_mixture(16000, 500));
  const Outcome learning = unweave("learn solo.wav other.wav -o flute.safetensors");
  EXPECT_EQ(learning.status, 1);
  expect_mentions(learning.err, {"other.wav", "16000", "1 of 2 files"});
  expect_one_line("learn solo.wav -o song.wav", 2, {".safetensors"});
  expect_one_line("separate song.wav --dictionary solo.wav", 2, {"solo.wav", "safetensors"});
  expect_one_line("separate other.wav --dictionary flute.safetensors", 1, {"other.wav", "8000"});
  EXPECT_EQ(unweave("separate song.wav --dictionary flute.safetensors").status, 0);
  EXPECT_EQ(results_below(folder / "separated"), (Names{"song/flute.wav", "song/rest.wav"}));
}

TEST_F(CommandLine, LearningAtAnotherRateKeepsThePitches) {
  write_audio(folder / "high.wav", {12000, 1, synthetic_melody(12000, 12000)});
  write_audio(folder / "low.wav", {6000, 1, synthetic_melody(6000, 6000)});
  ASSERT_EQ(unweave("learn high.wav low.wav -o flute.safetensors --rate 8000").status, 0);
  ASSERT_EQ(unweave("separate song.wav --dictionary flute.safetensors").status, 0);
  const std::vector<float> melody = synthetic_melody(8000, 8000);
  EXPECT_GT(snr_db(read_audio(folder / "separated/song/flute.wav").samples, melody),
            snr_db(song.samples, melody) + 3);
  expect_mentions(unweave("separate song.wav --method hpss").err, {"other settings are replaced"});
}

TEST_F(CommandLine, SavedFactorsHaveTheirShapesAndAFallingCost) {
  ASSERT_EQ(unweave("separate song.wav --method nmfd --components 5 --lags 3 --restarts 2 "
                    "--iterations 7 --save-factors")
                .status,
            0);
  std::map<std::string, Array> arrays;
  for (const Array& array : read_safetensors(folder / "separated/song/factors.safetensors").arrays)
    arrays[array.name] = array;
  using Sides = std::vector<std::int64_t>;
  EXPECT_EQ(arrays["templates"].shape, (Sides{2, 5, 3, 513}));
  EXPECT_EQ(arrays["activations"].shape, (Sides{2, 5, 1, 33}));
  EXPECT_EQ(arrays["memberships"].shape, (Sides{2, 2, 5}));
  ASSERT_EQ(arrays["costs"].shape, (Sides{2, 7}));
  EXPECT_LT(arrays["costs"].values[6], arrays["costs"].values[0]);
  EXPECT_EQ(arrays["frequencies"].values.back(), 4000);
}

}  // namespace
}  // namespace unweave
