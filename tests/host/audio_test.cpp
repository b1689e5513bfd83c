#include <gtest/gtest.h>

#include <cmath>

#include "host/diagnostics/synthetic.hpp"
#include "host/io/audio/read.hpp"
#include "host/io/audio/sample_store.hpp"
#include "host/io/audio/write.hpp"
#include "tests/support/checks.hpp"
#include "tests/support/command.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kFrames = Index{3} * 44100;

class AudioFiles : public testing::Test {
 protected:
  AudioFiles() {
    Audio loud = synthetic_mixture(44100, kFrames, 2);
    for (float& sample : loud.samples) sample /= 4;
    write_audio(folder / "clip.wav", loud, {Container::wav, SampleType::int16});
    clip = read_audio(folder / "clip.wav");
    bytes = read_bytes(folder / "clip.wav");
  }

  void ffmpeg(const std::string& arguments) {
    const Outcome outcome = run_in(folder, "ffmpeg -nostdin -v error -i clip.wav " + arguments);
    ASSERT_EQ(outcome.status, 0) << outcome.err;
  }

  Audio read(const std::string& name) {
    AudioReader reader(folder / name);
    Audio audio = reader.read(10 * kFrames);
    warning = reader.warning();
    return audio;
  }

  /// clip.wav with other sizes in its header.
  Audio read_with_sizes(std::uint32_t whole, std::uint32_t samples) {
    std::string changed = bytes;
    changed.replace(4, 4, reinterpret_cast<const char*>(&whole), 4);
    changed.replace(changed.find("data") + 4, 4, reinterpret_cast<const char*>(&samples), 4);
    write_bytes(folder / "changed.wav", changed);
    return read("changed.wav");
  }

  TemporaryFolder folder;
  Audio clip;
  std::string bytes;
  std::string warning;
};

TEST_F(AudioFiles, NoSizeInAWavHeaderIsTrusted) {
  for (const auto& [whole, samples] :
       {std::pair{0U, 0U}, {36U, 0U}, {~0U, ~0U}, {0x7ffff024U, 0x7ffff000U}}) {
    EXPECT_EQ(read_with_sizes(whole, samples).samples, clip.samples) << whole;
    EXPECT_EQ(warning, "");
  }
  EXPECT_EQ(read_with_sizes(4036, 4000).samples, clip.samples);
  expect_mentions(warning, {"unfinished"});
}

TEST_F(AudioFiles, ATagAfterTheSamplesIsNoAudio) {
  for (const std::string& tag : {"TAG" + std::string(125, 'x'), std::string(4096, '\0'),
                                 std::string("LIST\4\0\0\0INFO", 12)}) {
    write_bytes(folder / "tagged.wav", bytes + tag);
    EXPECT_EQ(read("tagged.wav").samples, clip.samples);
    EXPECT_EQ(warning, "");
  }
}

TEST_F(AudioFiles, AFileThatIsCutShortGivesWhatIsThereWithAWarning) {
  ffmpeg("clip.flac clip.aiff clip.mp3 clip.ogg clip.au clip.w64");
  for (const std::string name :
       {"clip.wav", "clip.flac", "clip.aiff", "clip.mp3", "clip.ogg", "clip.au", "clip.w64"}) {
    read(name);
    EXPECT_EQ(warning, "") << name;
    std::filesystem::resize_file(folder / name, file_size(folder / name) * 4 / 5);
    const Index frames = read(name).frames();
    EXPECT_TRUE(frames > kFrames / 2 && frames < kFrames) << name << " " << frames;
    expect_mentions(warning, {"cut short"});
  }
}

TEST_F(AudioFiles, DamageThatALibraryPassesOverGetsAWarning) {
  ffmpeg("clip.ogg clip.flac");
  std::string ogg = read_bytes(folder / "clip.ogg");
  write_bytes(folder / "clip.ogg", ogg.replace(ogg.size() / 2, 200, 200, '\0'));
  read("clip.ogg");
  expect_mentions(warning, {"damaged"});
  std::string flac = read_bytes(folder / "clip.flac");
  write_bytes(folder / "clip.flac", flac.replace(23, 1, 1, '\0'));  // a byte of its length
  read("clip.flac");
  expect_mentions(warning, {"past the length"});
}

TEST_F(AudioFiles, LosslessFormatsGiveTheSameSamplesWhateverTheirName) {
  ffmpeg(
      "a.aiff a.caf a.w64 a.wv -c:a alac a.m4a -c:a alac alac.caf -f flac flac.wav -f wav wav.mp3 "
      "-c:a flac "
      "'./a:b.mkv'");
  ffmpeg("-f flac - | cat >piped.flac");
  ffmpeg("-f wav - | cat >piped.wav");
  ffmpeg("-f aiff - | cat >piped.aiff");
  ffmpeg("-f au - | cat >piped.au");
  for (const std::string name :
       {"a.aiff", "a.caf", "a.w64", "a.wv", "a.m4a", "alac.caf", "piped.aiff", "piped.au",
        "flac.wav", "wav.mp3", "a:b.mkv", "piped.flac", "piped.wav"}) {
    EXPECT_EQ(read(name).samples, clip.samples) << name;
    EXPECT_EQ(warning, "") << name;
  }
}

TEST_F(AudioFiles, TheDecodedSizeIsKnownBeforeDecoding) {
  ffmpeg("a.flac a.ogg a.mp3");
  const auto size = static_cast<double>(clip.samples.size() * sizeof(float));
  for (const char* name : {"clip.wav", "a.flac", "a.ogg", "a.mp3"})
    EXPECT_NEAR(decoded_bytes_hint(folder / name), size, 0.2 * size) << name;
  write_bytes(folder / "text.wav", "no audio");
  EXPECT_LT(decoded_bytes_hint(folder / "text.wav"), 1000);
  EXPECT_EQ(decoded_bytes_hint(folder / "missing.wav"), 0);
}

TEST_F(AudioFiles, LossyFormatsAndVideoGiveAllTheirAudio) {
  ffmpeg(
      "-f lavfi -i color=d=3:s=16x16 -c:v mpeg4 video.mp4 -vn a.m4a -vn a.aac -vn a.ogg -vn -q:a 5 "
      "a.mp3 -vn -q:a 5 -write_xing 0 bare.mp3");
  for (const std::string name : {"video.mp4", "a.m4a", "a.aac", "a.ogg", "a.mp3", "bare.mp3"}) {
    const Audio audio = read(name);
    EXPECT_EQ(audio.sample_rate, 44100);
    EXPECT_EQ(audio.channels, 2);
    EXPECT_TRUE(audio.frames() >= kFrames && audio.frames() < kFrames + 3000)
        << name << " " << audio.frames();
    EXPECT_EQ(warning, "") << name;
  }
  EXPECT_GT(snr_db(read("a.mp3").samples, clip.samples), 6) << "the encoder's delay is taken off";
}

TEST_F(AudioFiles, ChannelsThatACafNamesComeInTheOrderOfWav) {
  SF_INFO info{.frames = 0,
               .samplerate = 8000,
               .channels = 6,
               .format = SF_FORMAT_CAF | SF_FORMAT_FLOAT,
               .sections = 0,
               .seekable = 0};
  SNDFILE* file = sf_open((folder / "film.caf").c_str(), SFM_WRITE, &info);
  int speakers[] = {SF_CHANNEL_MAP_LEFT,      SF_CHANNEL_MAP_CENTER,     SF_CHANNEL_MAP_RIGHT,
                    SF_CHANNEL_MAP_REAR_LEFT, SF_CHANNEL_MAP_REAR_RIGHT, SF_CHANNEL_MAP_LFE};
  ASSERT_EQ(sf_command(file, SFC_SET_CHANNEL_MAP_INFO, speakers, sizeof speakers), SF_TRUE);
  const float frame[] = {1, 3, 2, 5, 6, 4};
  sf_writef_float(file, frame, 1);
  sf_close(file);
  EXPECT_EQ(read("film.caf").samples, (std::vector<float>{1, 2, 3, 4, 5, 6}));
}

TEST_F(AudioFiles, JoinedFilesAreReadToTheirEnd) {
  ffmpeg("a.mp3 a.ogg");
  run_in(folder, "cat a.mp3 a.mp3 >twice.mp3; cat a.ogg a.ogg >twice.ogg");
  EXPECT_NEAR(read("twice.mp3").seconds(), 6, 0.1);
  EXPECT_NEAR(read("twice.ogg").seconds(), 6, 0.1);
}

TEST_F(AudioFiles, WhatHoldsNoAudioIsRefusedWithItsCause) {
  ffmpeg("-f lavfi -i color=d=1:s=16x16 -an -c:v mpeg4 silent.mp4");
  write_bytes(folder / "text.mp3", "These words are not a recording of anything.");
  write_bytes(folder / "playlist.m4a", "ffconcat version 1.0\nfile clip.wav\n");
  expect_error<InputError>([&] { read("silent.mp4"); }, {"silent.mp4", "no audio stream"});
  expect_error<InputError>([&] { read("text.mp3"); }, {"text.mp3", "not a readable audio file"});
  expect_error<InputError>([&] { read("playlist.m4a"); },
                           {"playlist.m4a", "not a readable audio file"});
  write_audio(folder / "fast.wav", {1'000'000, 1, {0}});
  expect_error<InputError>([&] { read("fast.wav"); }, {"fast.wav", "768000"});
}

TEST_F(AudioFiles, WithoutFfmpegAacSaysThatItIsNeeded) {
  ffmpeg("a.m4a");
  const Outcome outcome = run_in(folder, "PATH=/nowhere '" UNWEAVE_COMMAND "' separate a.m4a");
  EXPECT_EQ(outcome.status, 1);
  expect_mentions(outcome.err, {"a.m4a", "needs ffmpeg", "not installed"});
}

TEST_F(AudioFiles, AWavPastItsLimitBecomesRf64WithoutATimeStamp) {
  for (const Index limit : {8 * kFrames, 8 * kFrames - 1}) {
    AudioWriter writer(folder / "big.wav", "big.wav", shape_of(clip), {}, limit);
    writer.write(clip);
    writer.close();
    const std::string header = read_bytes(folder / "big.wav").substr(0, 150);
    EXPECT_EQ(header.substr(0, 4), limit == 8 * kFrames ? "RIFF" : "RF64");
    EXPECT_EQ(header.find("PEAK"), std::string::npos);
    EXPECT_EQ(read("big.wav").samples, clip.samples);
    EXPECT_EQ(warning, "");
  }
}

TEST_F(AudioFiles, AFullDiskIsAnErrorInEveryFormat) {
  for (const AudioFormat format : {AudioFormat{}, {Container::flac, SampleType::int16}}) {
    expect_error<InputError>(
        [&] {
          write_audio("/dev/full", {8000, 1, {0.5F}}, format);
        },
        {"/dev/full", "No space left"});
  }
}

TEST_F(AudioFiles, SamplesComeBackAcrossTheEdgeBetweenMemoryAndDisk) {
  AudioReader reader(folder / "clip.wav");
  SampleStore samples(reader.read(100));
  samples.make_room(8000, folder.path());
  for (Audio piece; !(piece = reader.read(333)).samples.empty();) samples.append(piece);
  ASSERT_EQ(samples.source().in_memory, nullptr);
  EXPECT_EQ(samples.read({0, 2 * kFrames}).samples, clip.samples);
  for (const Index first : {0, 700, 5000}) {
    const auto expected = clip.samples.begin() + 2 * first;
    EXPECT_EQ(samples.read({first, 500}).samples, std::vector(expected, expected + 1000));
  }
}

TEST(IntegerSamples, AreRoundedToTheNearestStep) {
  const TemporaryFolder folder;
  for (const std::string container : {"wav", "flac"}) {
    for (const int bits : {16, 24}) {
      const float step = std::ldexp(1.0F, 1 - bits);
      const Audio audio{
          8000, 1, {100.7F * step, 100.2F * step, -0.01F * step, -2.6F * step, 3, -3}};
      EXPECT_EQ(write_audio(folder / container, audio,
                            parse_audio_format(container, std::to_string(bits))),
                2);
      EXPECT_EQ(read_audio(folder / container).samples,
                (std::vector<float>{101 * step, 100 * step, 0, -3 * step, 1 - step, -1}))
          << container << bits;
    }
  }
}

}  // namespace
}  // namespace unweave
