// Ways in which work could be lost or go wrong while the command reports success.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "tests/tools/command_line_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class LostWork : public CommandLine {
 protected:
  std::vector<float> sum_of(const std::string& track) const {
    const fs::path stems = folder / "separated" / track;
    return sum_of_stems(
        {{{"", read_audio(stems / "harmonic.wav")}, {"", read_audio(stems / "percussive.wav")}}});
  }

  /// The amplitude of each channel's sine, in twentieths.
  static std::vector<long> levels_of(const std::vector<float>& samples, std::size_t channels) {
    std::vector<double> energies(channels);
    for (std::size_t i = 0; i < samples.size(); ++i)
      energies[i % channels] += samples[i] * samples[i];
    std::vector<long> levels(channels);
    for (std::size_t c = 0; c < channels; ++c)
      levels[c] = std::lround(20 * std::sqrt(2 * energies[c] * channels / samples.size()));
    return levels;
  }

  const std::string command = "'" UNWEAVE_COMMAND "' ";
};

TEST_F(LostWork, ARecordHasTheStampsOfWhatWasDecoded) {
  ffmpeg("-i song.wav talk.m4a");
  ffmpeg("-i song.wav -af areverse next.m4a");
  write_bytes(folder / "parts.csv",
              "id,path,offset,duration\na,talk.m4a,0,0.4\nb,talk.m4a,0.5,0.4\n");
  const std::string call = with_ffmpeg("mv next.m4a talk.m4a 2>/dev/null") +
                           "separate --list parts.csv --method hpss -j 1";
  for (int run = 0; run < 2; ++run) EXPECT_EQ(run_in(folder, call).status, 0);
  const std::vector<float> now = read_audio(folder / "talk.m4a").samples;
  EXPECT_GT(snr_db(sum_of("a"), {now.begin(), now.begin() + 3200}), 80);
  EXPECT_GT(snr_db(sum_of("b"), {now.begin() + 4000, now.begin() + 7200}), 80);
}

TEST_F(LostWork, AFileThatIsWrittenWhileItIsReadFails) {
  ffmpeg("-i song.wav talk.m4a");
  const Outcome outcome = run_in(folder, with_ffmpeg("echo more >>talk.m4a") + "separate talk.m4a");
  EXPECT_EQ(outcome.status, 1);
  expect_mentions(outcome.err, {"talk.m4a: it was changed while it was being read"});
}

TEST_F(LostWork, ResultsThatCannotBePrintedAreAnError) {
  unweave("separate song.wav --method hpss");
  for (const std::string call :
       {"eval --references separated/song --estimates separated/song --csv",
        "analyze separated/song --transforms stft", "separate song.wav --method hpss --json",
        "devices", "manual", "--help"}) {
    for (const std::string target : {" >/dev/full", " >&-"}) {
      const Outcome outcome = unweave(call + target);
      EXPECT_EQ(outcome.status, 1) << call << target;
      expect_mentions(outcome.err, {"standard output cannot be written"});
    }
  }
}

TEST_F(LostWork, AWriteThatFailsOnlyAtItsFlushOrItsCloseIsAnError) {
  const std::string separate =
      "separate song.wav --method nmf --iterations 1 --save-factors --overwrite";
  const std::pair<std::string, std::string> cases[] = {
      {"source_1.wav", separate},
      {"record.json", separate},
      {"factors.safetensors", separate},
      {"inputs.source_2.csv", separate},
      {"d.safetensors", "learn song.wav --iterations 1 -o d.safetensors"},
      {"source_2.wav", "mix song.wav song.wav"},
      {"mixtures.jsonl", "mix song.wav song.wav"}};
  for (const std::string call : {"close", "fsync"}) {
    for (const auto& [file, arguments] : cases) {
      const Outcome outcome = run_in(
          folder,
          fmt::format("rm -rf separated mixed; ASAN_OPTIONS=$ASAN_OPTIONS:verify_asan_link_order=0 "
                      "LD_PRELOAD='{}' UNWEAVE_LATE_CALL={} UNWEAVE_LATE_FILE={} {}{}",
                      UNWEAVE_LATE_ERRORS, call, file, command, arguments));
      EXPECT_EQ(outcome.status, 1) << call << " of " << file;
      expect_mentions(outcome.err, {"cannot be written", "quota"});
      for (const std::string& left : files_below(folder.path()))
        EXPECT_FALSE(left.ends_with(file)) << left;
    }
  }
}

TEST_F(LostWork, ASecondRunWithOtherSettingsIsRefusedWhileTheFirstRuns) {
  write_bytes(folder / "slow.scp",
              "x touch started; until [ -e go ]; do sleep 0.02; done; cat song.wav |\n");
  Background first(
      folder, "exec " + command + "separate --list slow.scp --allow-commands --method hpss 2>log");
  ASSERT_TRUE(eventually([&] { return fs::exists(folder / "started"); }));
  expect_one_line("separate song.wav --method speech", 2,
                  {"another run with other settings", "separated"});
  EXPECT_EQ(unweave("separate song.wav --method hpss").status, 0);
  write_bytes(folder / "go", "");
  EXPECT_EQ(first.wait(), 0);
  EXPECT_EQ(unweave("separate song.wav --method speech").status, 0);
}

TEST_F(LostWork, SoIsASecondMix) {
  ffmpeg("-i song.wav talk.m4a");
  Background first(folder, with_ffmpeg("touch started; until [ -e go ]; do sleep 0.02; done") +
                               "mix song.wav talk.m4a 2>log");
  ASSERT_TRUE(eventually([&] { return fs::exists(folder / "started"); }));
  expect_one_line("mix song.wav talk.m4a --levels 5", 2, {"another mix"});
  write_bytes(folder / "go", "");
  EXPECT_EQ(first.wait(), 0);
}

TEST_F(LostWork, SurroundSoundKeepsItsSpeakers) {
  for (const auto& [layout, channels] :
       {std::pair("3.0", 3), {"quad", 4}, {"5.0", 5}, {"5.1", 6}, {"6.1", 7}, {"7.1", 8}}) {
    std::string tones;
    for (int c = 1; c <= channels; ++c)
      tones += fmt::format("{}{}/20*sin(2*PI*80*t)", c > 1 ? "|" : "", c);
    for (const std::string codec : {"libvorbis -q:a 8", "libopus -mapping_family 1"}) {
      ffmpeg(fmt::format("-f lavfi -i 'aevalsrc={}:c={}:s=48000:d=0.5' -c:a {} room.ogg", tones,
                         layout, codec));
      ASSERT_EQ(unweave("separate room.ogg --method hpss").status, 0);
      ffmpeg("-i room.ogg played.wav");
      EXPECT_EQ(levels_of(sum_of("room"), channels),
                levels_of(read_audio(folder / "played.wav").samples, channels))
          << layout << " by " << codec;
    }
  }
}

TEST_F(LostWork, OpusChannelsWithoutSpeakersKeepTheirOrder) {
  ffmpeg(
      "-f lavfi -i 'aevalsrc=0.05*sin(999*t)|0.1*sin(999*t)|0.15*sin(999*t):d=0.5' -mapping_family "
      "255 array.opus");
  ASSERT_EQ(unweave("separate array.opus --method hpss").status, 0);
  EXPECT_EQ(levels_of(sum_of("array"), 3), (std::vector<long>{1, 2, 3}));
}

TEST_F(LostWork, SoundKeepsItsTimeInAVideoWhoseAudioHasAGapOrStartsLate) {
  for (const std::string kept : {"not(between(t,0.999,1.999))", "gte(t,0.5)"}) {
    ffmpeg(
        "-f lavfi -i color=s=32x32:r=5:d=3 -f lavfi -i "
        "\"aevalsrc='0.9*eq(n,20000)':s=8000:d=3:n=400\" -af \"aselect='" +
        kept + "'\" -c:v mpeg4 -c:a pcm_s16le film.mkv");
    ASSERT_EQ(unweave("separate film.mkv --method hpss").status, 0);
    const std::vector<float> sound = sum_of("film");
    EXPECT_EQ(sound.size(), 24000) << kept;
    EXPECT_EQ(std::ranges::max_element(sound) - sound.begin(), 20000) << kept;
  }
}

TEST_F(LostWork, SoItDoesInATransportStream) {
  for (const std::string kept : {"not(between(t,1,13))", "gte(t,0.5)"}) {
    ffmpeg(
        "-f lavfi -i color=s=32x32:r=25:d=15 -f lavfi -i "
        "\"aevalsrc='0.9*eq(n,448000)':s=32000:d=15:n=1536\" -af \"aselect='" +
        kept + "'\" -c:a ac3 film.ts");
    const std::vector<float> sound = read_audio(folder / "film.ts").samples;
    EXPECT_NEAR((std::ranges::max_element(sound) - sound.begin()) / 32000.0, 14, 0.04) << kept;
  }
}

TEST_F(LostWork, NeitherAChangeOfChannelsNorTimeStampsThatLagChangeTheLength) {
  ffmpeg("-i song.wav -ac 1 mono.aac -ac 2 stereo.aac");
  run_in(folder, "cat mono.aac stereo.aac mono.aac >joined.aac");
  EXPECT_EQ(read_audio(folder / "joined.aac").frames(),
            3 * read_audio(folder / "mono.aac").frames());
  ffmpeg("-i song.wav -af asetnsamples=400,asetpts=0.8*PTS -c:a pcm_f32le fast.mkv");
  EXPECT_EQ(read_audio(folder / "fast.mkv").samples, song.samples);
}

TEST_F(LostWork, TimesThatCountFromACutsRecordingMoveWithItsStart) {
  write_bytes(
      folder / "cuts.jsonl",
      R"({"id":"c","start":0.25,"duration":0.5,"recording":{"sources":[{"type":"file","channels":[0],"source":"song.wav"}]},)"
      R"("supervisions":[{"start":0.05,"alignment":{"word":[["hi",0.3,0.1,null]],"phone":[{"symbol":"h","start":0.35}]}}],)"
      R"("custom":{"codes":{"temporal_dim":0,"start":0}}})");
  EXPECT_EQ(unweave("separate --list cuts.jsonl --method hpss").status, 0);
  const auto cut = nlohmann::json::parse(read_bytes(folder / "separated/cuts.harmonic.jsonl"));
  EXPECT_EQ(cut["supervisions"][0]["start"], 0.05);
  EXPECT_EQ(cut["supervisions"][0]["alignment"]["word"][0].dump(), R"(["hi",0.05,0.1,null])");
  EXPECT_EQ(cut["supervisions"][0]["alignment"]["phone"][0]["start"], 0.1);
  EXPECT_EQ(cut["custom"]["codes"]["start"], -0.25);
}

TEST_F(LostWork, NamesStayTextInTablesAndComeBackFromThem) {
  fs::create_directory(folder / "in");
  for (const std::string name : {"=1+1", "'@x"})
    fs::copy(folder / "song.wav", folder / ("in/" + name + ".wav"));
  unweave("separate in --method hpss");
  expect_mentions(read_bytes(folder / "separated/inputs.harmonic.csv"), {"\n'=1+1,", "\n''@x,"});
  expect_mentions(unweave("eval --references separated --estimates separated --csv").out,
                  {"\n'=1+1,"});
  expect_mentions(unweave("analyze separated --transforms stft --csv").out, {"\n'=1+1,"});
  unweave("separate --list separated/inputs.harmonic.csv --method hpss --stems harmonic -o again");
  EXPECT_EQ(results_below(folder / "again"), (Names{"'@x/harmonic.wav", "=1+1/harmonic.wav"}));
}

TEST_F(LostWork, APathThatItsListCannotHoldIsRefused) {
  write_bytes(folder / "wav.scp", "a| song.wav\n");
  write_bytes(folder / "plain.txt", "song.wav\n");
  write_bytes(folder / "nemo.jsonl", R"({"audio_filepath":"song.wav"})");
  expect_one_line("separate --list wav.scp -o 'a\nb'", 2, {"wav.scp", "line break"});
  expect_one_line("separate --list plain.txt --filename '{track}\r{stem}.wav'", 2, {"line break"});
  expect_one_line("separate --list nemo.jsonl -o '\xe9'", 2, {"not UTF-8"});
  expect_one_line("separate song.wav --stems ''", 2, {"--stems names nothing"});
  const Outcome outcome = unweave("separate --list wav.scp --filename '{stem}/{track}'");
  EXPECT_EQ(outcome.status, 1);
  expect_mentions(outcome.err, {"as a command does"});
}

TEST_F(LostWork, ALogThatCannotBeWrittenEndsNoRun) {
  fs::copy(folder / "song.wav", folder / "last.wav");
  // The third is a pipe whose reader has gone.
  for (const std::string log : {"2>/dev/full", "2>&-", "3<>pipe 2>pipe 3<&-"}) {
    run_in(folder, "rm -rf separated; mkfifo pipe");
    EXPECT_EQ(unweave("separate song.wav missing.wav last.wav --method hpss " + log).status, 1)
        << log;
    EXPECT_EQ(results_below(folder / "separated").size(), 4) << log;
    EXPECT_EQ(read_bytes(folder / "separated/.unweave/locks"), "") << log;
  }
}

TEST_F(LostWork, NoStatusOfFfmpegIsTakenForASignal) {
  ffmpeg("-i song.wav talk.m4a");
  const auto message = [&](const std::string& script) {
    return run_in(folder, with_ffmpeg(script) + "separate talk.m4a").err;
  };
  expect_mentions(message("echo Invalid data found >&2; exit 183"),
                  {"cannot decode it (Invalid data found)"});
  expect_mentions(
      message("printf 'Output file does not contain any stream\\nError opening\\n' >&2; exit 234"),
      {"no audio stream"});
  expect_mentions(message("echo Not yet implemented >&2"), {"cannot decode all of it"});
  for (const std::string script : {"kill -KILL $$", "exit 255"})
    expect_mentions(message(script), {"ended by a signal"});
}

}  // namespace
}  // namespace unweave
