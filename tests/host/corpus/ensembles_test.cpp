// From takes and scores on the disk to named stems.
#include <fmt/format.h>

#include "host/diagnostics/synthetic_ensemble.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/read.hpp"
#include "tests/host/corpus_fixture.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

class Ensembles : public Corpus {
 protected:
  static constexpr int kLowRate = 4000;

  Ensembles() { job.settings = {}; }

  void write_take() {
    fs::create_directory(folder / "take");
    for (Index m = 0; const char* name : {"alto", "bass"}) {
      write_audio(folder / "plain.wav", picked_channels(microphones, std::vector{m++}));
      ASSERT_EQ(
          run_in(folder,
                 fmt::format("ffmpeg -v error -i plain.wav -c:a pcm_f32le -write_bext 1 -metadata "
                             "time_reference={0} -metadata artist={1} take/{1}.wav",
                             m, name))
              .status,
          0);
    }
    job.inputs = {folder / "take"};
    job.join_channels = true;
    job.settings.method = "bleed";
  }

  void write_piece() {
    score[1].name = "../Viola: 2";
    for (const char* name : {"in", "scores"}) fs::create_directory(folder / name);
    write_audio(folder / "in/piece.wav", played_together(players, kLowRate));
    write_bytes(folder / "scores/piece.MID", midi_bytes(score));
    job.inputs = {folder / "in"};
    job.score = folder / "scores";
  }

  MusicScore score = synthetic_score(2, 14);
  std::vector<std::vector<float>> players =
      synthetic_players(score, kLowRate, Index{14} * kLowRate);
  Audio microphones = at_close_microphones(players, kLowRate);
};

TEST_F(Ensembles, EachFileOfATakeGivesAStemWithItsNameAndMetadata) {
  write_take();
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(results_below(out), (Names{"take/alto.wav", "take/bass.wav"}));
  EXPECT_GT(snr_db(read_audio(out / "take/bass.wav").samples, players[1]), 18);
  const Metadata kept = AudioReader(out / "take/bass.wav").metadata();
  EXPECT_EQ(kept.tags.at(SF_STR_ARTIST), "bass");
  EXPECT_EQ(kept.broadcast->time_reference_low, 2);
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  expect_mentions(text_of("inputs.bass.csv"), {"@/out/take/bass.wav"});
  fs::rename(folder / "take/bass.wav", folder / "take/cello.wav");
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(results_below(out), (Names{"take/alto.wav", "take/cello.wav"}));
}

TEST_F(Ensembles, StemsNeverTakeThePlaceOfTheirMicrophones) {
  write_take();
  const auto before = contents_of(folder / "take");
  job.output = folder.path();
  job.overwrite = true;
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  EXPECT_EQ(contents_of(folder / "take"), before);
}

TEST_F(Ensembles, ChannelsAreNumberedAsInTheirFileAndMayBeChosen) {
  write_audio(folder / "m.wav", picked_channels(microphones, std::vector<Index>{0, 0, 1}));
  job.inputs = {folder / "m.wav"};
  job.settings = settings_of("method=bleed channels=0,2");
  job.stems = {"channel_3"};
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(results_below(out), Names{"m/channel_3.wav"});
  job.stems = {"channel_2"};
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"--stems names none of its stems: channel_1, channel_3"});
}

TEST_F(Ensembles, AScoreGivesNamedStemsAndAlignedNotesAndIsRedoneWhenItChanges) {
  write_piece();
  job.plot = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(results_below(out),
            (Names{"piece/_._Viola: 2.wav", "piece/notes.mid", "piece/notes.tsv",
                   "piece/overview.png", "piece/part_1.wav"}));
  EXPECT_NEAR(read_score(out / "piece/notes.mid").at(0).notes.at(5).start, score[0].notes[5].start,
              0.1);
  expect_mentions(text_of("piece/notes.tsv"), {"start\tend\tpart", "\tpart_1\t"});
  write_bytes(folder / "scores/piece.MID", midi_bytes(score));
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  ++score[0].notes[3].pitch;
  write_bytes(folder / "scores/piece.MID", midi_bytes(score));
  job.stems = {"part_1"};
  job.plot = false;
  EXPECT_EQ(run(), (Counts{1, 0, 0}));
  EXPECT_EQ(results_below(out), (Names{"piece/notes.mid", "piece/notes.tsv", "piece/part_1.wav"}));
}

TEST_F(Ensembles, AWrongDamagedOrMissingScoreFailsByNameAndLeavesNoStems) {
  write_piece();
  for (const char* name : {"other", "cut", "lone"})
    fs::copy(folder / "in/piece.wav", folder / "in" / (name + std::string(".wav")));
  write_bytes(folder / "scores/other.mid", midi_bytes(synthetic_score(3, 10, 5)));
  write_bytes(folder / "scores/cut.midi", midi_bytes(score).substr(0, 100));
  job.stems = {"part_1"};
  ASSERT_EQ(run(), (Counts{1, 0, 3}));
  expect_mentions(messages, {"other.wav: it does not follow its score", "other.mid",
                             "cut.midi: it is cut short", "no score of the track 'lone'"});
  EXPECT_EQ(results_below(out), (Names{"piece/notes.mid", "piece/notes.tsv", "piece/part_1.wav"}));
}

TEST_F(Ensembles, BothGoIntoShards) {
  write_piece();
  job.tar = true;
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  EXPECT_EQ(run(), (Counts{0, 1, 0}));
  expect_mentions(run_in(folder, "tar tf out/*.tar").out, {"piece.part_1.wav", "piece.notes.mid"});
  job.score.clear();
  job.output = folder / "takes";
  write_take();
  ASSERT_EQ(run(), (Counts{1, 0, 0})) << messages;
  expect_mentions(run_in(folder, "tar tf takes/*.tar").out, {"take.alto.wav", "take.bass.wav"});
}

}  // namespace
}  // namespace unweave
