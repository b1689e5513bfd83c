#include <nlohmann/json.hpp>

#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

class StereoCommand : public CommandLine {
 protected:
  StereoCommand() {
    write_audio(folder / "trio.wav", synthetic_panorama(8000, 24000, {75, 15, 45}));
  }
};

TEST_F(StereoCommand, RecordsTheAnglesBesideTheStems) {
  const Outcome outcome = unweave("separate trio.wav -n auto");
  expect_mentions(outcome.err, {"trio.wav: spatial at 15.0, 45.0, 75.0 degrees", "because"});
  ASSERT_EQ(results_below(folder / "separated"), (Names{"trio/angles.json", "trio/source_1.wav",
                                                        "trio/source_2.wav", "trio/source_3.wav"}));
  const auto record = nlohmann::json::parse(read_bytes(folder / "separated/trio/angles.json"));
  EXPECT_EQ(record["format_version"], 1);
  EXPECT_NEAR(record["angles"]["source_3"], 75, 0.5);
}

TEST_F(StereoCommand, EachTrackHasItsOwnAnglesUnderAnyTemplate) {
  run_in(folder, "cp trio.wav trio.2.wav");
  const auto files = [&](const std::string& filename) {
    std::filesystem::remove_all(folder / "out");
    unweave(
        "separate trio.wav trio.2.wav -o out --method pseudo-inverse --stems source_1 --filename "
        "'" +
        filename + "'");
    Names names = results_below(folder / "out");
    std::erase_if(names, [](const std::string& name) { return !name.ends_with(".json"); });
    return names;
  };
  EXPECT_EQ(files("{stem}/{track}.{ext}"), (Names{"angles/trio.2.json", "angles/trio.json"}));
  EXPECT_EQ(files("{stem}/{track}"), (Names{"angles/trio.2.json", "angles/trio.json"}));
  EXPECT_EQ(files("{track}.wav"), (Names{"trio.2.angles.json", "trio.angles.json"}));
  EXPECT_EQ(files("{track}"), (Names{"trio.2.angles.json", "trio.angles.json"}));
}

TEST_F(StereoCommand, TooFewDirectionsFailThatFileAlone) {
  write_audio(folder / "duet.wav", synthetic_panorama(8000, 24000, {20, 70}));
  expect_one_line("separate duet.wav --method spatial -n 3", 1, {"duet.wav", "too few for 3"});
  expect_one_line("separate duet.wav -n auto --stems source_3", 1, {"duet.wav", "has 2 stems"});
  EXPECT_EQ(unweave("separate duet.wav trio.wav --method spatial -n 3").status, 1);
  EXPECT_EQ(results_below(folder / "separated").size(), 4);
}

TEST_F(StereoCommand, WrongStereoFlagsAreRefused) {
  for (const std::string flags :
       {"--angles 10", "--angles 10,x", "--angles -90,90", "--angles 10,50 -n 3",
        "--sources auto --method nmf", "--transform mdct",
        "--transform wavelet --method angle-mask", "--bands 64 --method angle-mask",
        "--window 101 --transform mdct --method angle-mask", "--remainder stem --method spatial"}) {
    expect_one_line("separate trio.wav " + flags, 2, {flags.substr(0, flags.find(' '))});
  }
}

}  // namespace
}  // namespace unweave
