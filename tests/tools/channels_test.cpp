#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

TEST_F(CommandLine, WrongChannelsGetOneLine) {
  expect_one_line("separate song.wav --channels 0,0", 2, {"--channels", "twice"});
  expect_one_line("separate song.wav --channels -1", 2, {"--channels", "'-1'"});
  expect_one_line("separate song.wav --channels 0,1", 1, {"song.wav", "channel 1", "1 channel"});
}

TEST_F(CommandLine, TheWorkingFolderNamesTheTrackOfItsFiles) {
  write_audio(folder / "song2.wav", song);
  write_audio(folder / "song3.wav", song);
  const std::string stem = folder.path().filename() / "source_1.wav";
  const std::string flags = " --join-channels --method nmf --iterations 2";
  ASSERT_EQ(unweave("separate song.wav song2.wav" + flags).status, 0);
  EXPECT_EQ(read_audio(folder / "separated" / stem).channels, 2);
  ASSERT_EQ(unweave("separate . --channels 2" + flags).status, 0);
  EXPECT_EQ(read_audio(folder / "separated" / stem).channels, 1);
}

}  // namespace
}  // namespace unweave
