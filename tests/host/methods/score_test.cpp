// Following a score, and separating by it.
#include "host/diagnostics/synthetic.hpp"
#include "host/diagnostics/synthetic_ensemble.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/scores/best_path.hpp"
#include "host/system/names.hpp"
#include "tests/host/separating_fixture.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// The notes that begin within those seconds, at the times that `when` gives.
MusicScore moved(MusicScore score, double first, double end,
                 const std::function<double(double)>& when) {
  for (Part& part : score) {
    std::erase_if(part.notes,
                  [&](const Note& note) { return note.start < first || note.start >= end; });
    for (Note& note : part.notes)
      note = {when(note.start), when(std::min(note.end, end)), note.pitch};
  }
  return score;
}

class ByScore : public Separating {
 protected:
  void play(const MusicScore& notes, double seconds, int rate = kRate) {
    played = notes;
    players = synthetic_players(played, rate, std::llround(seconds * rate));
    mixture = played_together(players, rate);
  }

  Separation expect_parts(const std::string& settings = "") {
    Separation result = engine.separate_parts(mixture, score, settings_of(settings));
    EXPECT_GT(snr_db(sum_of_stems(result), mixture.samples), 100);
    for (std::size_t n = 0; n < score.size(); ++n)
      EXPECT_GT(snr_db(result.stems[n].audio.samples, players[n]), 6) << n;
    return result;
  }

  /// Of the played notes, within a tenth of a second.
  double part_found(const Separation& result) const {
    double all = 0;
    double found = 0;
    for (std::size_t n = 0; n < result.score.size(); ++n) {
      for (const Note& note : played[n].notes) {
        const auto is_it = [&](const Note& own) {
          return own.pitch == note.pitch && std::abs(own.start - note.start) < 0.1;
        };
        ++all;
        found += std::ranges::any_of(result.score[n].notes, is_it) ? 1 : 0;
      }
    }
    return found / all;
  }

  MusicScore score = synthetic_score(3, 12);
  MusicScore played;
  std::vector<std::vector<float>> players;
  Audio mixture;
};

TEST_F(ByScore, FollowsAnotherTempoWithRubatoAcrossBlocks) {
  play(moved(score, 0, 12, [](double t) { return 1 + 1.9 * t + 0.6 * std::sin(t); }), 25);
  const Separation result = expect_parts();
  EXPECT_EQ(names_of(result.stems), (Names{"part_1", "part_2", "part_3"}));
  EXPECT_GT(part_found(result), 0.9);
  EXPECT_GT(result.confidence, 0.5);
}

TEST_F(ByScore, FindsTheKeyTheTuningAndAPartsOctave) {
  play(score, 12);
  mixture.sample_rate = 8160;  // 34 cents higher
  for (Part& part : score) {
    for (Note& note : part.notes) note.pitch += part.name == "part_1" ? 15 : 3;
  }
  const Separation result = expect_parts();
  expect_mentions(result.reason, {"-3 semitones and +3"});
  expect_mentions(result.warnings.at(0), {"part_1 sounds 12 semitones lower"});
}

TEST_F(ByScore, FindsAnExcerptOfALongScoreBetweenNoises) {
  score = synthetic_score(3, 300);
  play(moved(score, 200, 210, [](double t) { return t - 196; }), 18);
  const Matrix noise = random_matrices({{1, Index{3} * kRate}}, 1, -1).front();
  for (Index t = 0; t < noise.cols; ++t)
    mixture.samples[t] = mixture.samples[Index{15} * kRate + t] = 0.1F * noise(0, t);
  const Separation result = expect_parts("remainder=stem");
  EXPECT_GT(part_found(result), 0.9);
  EXPECT_LT(result.score[0].notes.size(), played[0].notes.size() + 4);
  EXPECT_GT(snr_db(part_of(result.stems.at(3).audio, {0, noise.cols}).samples,
                   part_of(mixture, {0, noise.cols}).samples),
            20);
}

TEST_F(ByScore, LeavesAnotherPieceInTheSameRecordingWithoutNotes) {
  MusicScore both = moved(synthetic_score(3, 30, 7), 0, 30, [](double t) { return t + 13; });
  for (std::size_t n = 0; n < score.size(); ++n)
    std::ranges::copy(score[n].notes, std::back_inserter(both[n].notes));
  play(both, 43);
  const std::vector<Note> found = engine.separate_parts(mixture, score).score.at(0).notes;
  EXPECT_NEAR(found.back().end, score[0].notes.back().end, 1);
}

TEST_F(ByScore, FollowsFarOtherTempos) {
  play(score, 12.8);
  for (const double stretch : {0.4, 3.0}) {
    const MusicScore written = moved(score, 0, 13, [=](double t) { return t / stretch; });
    EXPECT_GT(part_found(engine.separate_parts(mixture, written)), 0.85) << stretch;
  }
}

TEST_F(ByScore, FindsThatAPartIsWrittenForAnInstrumentInBFlat) {
  score = synthetic_score(4, 24);
  play(score, 24);
  for (Note& note : score[1].notes) note.pitch += 2;
  expect_mentions(expect_parts().warnings.at(0), {"part_2 sounds 2 semitones lower"});
}

TEST_F(ByScore, LongNoiseAfterThePieceDoesNotMakeItDoubtful) {
  play(score, 100);
  const Matrix noise = random_matrices({{1, Index{80} * kRate}}, 1, -1).front();
  for (Index t = 0; t < noise.cols; ++t)
    mixture.samples[Index{20} * kRate + t] = 0.3F * noise(0, t);
  EXPECT_GT(engine.separate_parts(mixture, score).confidence, 0.5);
}

TEST_F(ByScore, FollowsARepeatThatIsNotWritten) {
  MusicScore twice = moved(score, 0, 6, [](double t) { return t; });
  const MusicScore again = moved(score, 0, 12, [](double t) { return t + 6; });
  for (std::size_t n = 0; n < score.size(); ++n)
    std::ranges::copy(again[n].notes, std::back_inserter(twice[n].notes));
  play(twice, 18);
  EXPECT_GT(part_found(expect_parts()), 0.85);
}

TEST_F(ByScore, APlayerWhoIsNotInTheScoreGoesToTheRemainder) {
  play(score, 12);
  score.erase(score.begin());
  const Separation result = engine.separate_parts(mixture, score, settings_of("remainder=stem"));
  EXPECT_EQ(result.stems.at(2).name, "remainder");
  EXPECT_GT(snr_db(result.stems[2].audio.samples, players[0]), 3);
}

TEST_F(ByScore, DrumsGetTheirStemInEveryChannel) {
  play(score, 12);
  const std::vector<float> drums = synthetic_drums(kRate, mixture.frames());
  score.push_back({"drums", {}, 0, true});
  for (int beat = 0; beat < 39; ++beat)
    score.back().notes.push_back({0.31 * beat, 0.31 * beat + 0.05, 38});
  Audio stereo{kRate, 2, {}};
  for (Index t = 0; t < mixture.frames(); ++t)
    stereo.samples.insert(stereo.samples.end(),
                          {mixture.samples[t] + drums[t], -mixture.samples[t] - drums[t]});
  const Audio stem = engine.separate_parts(stereo, score).stems.at(3).audio;
  EXPECT_GT(snr_db(picked_channels(stem, std::vector<Index>{0}).samples, drums), 3);
}

TEST_F(ByScore, APartThatNeverPlaysIsSilentAndNamed) {
  play(score, 12);
  score.push_back({"tacet"});
  const Separation result = engine.separate_parts(mixture, score);
  EXPECT_EQ(energy_of(result.stems.at(3).audio.samples), 0);
  expect_mentions(result.warnings.at(0), {"no note of tacet"});
}

TEST_F(ByScore, AnotherPieceAndBadScoresAreRefused) {
  play(synthetic_score(3, 25, 7), 25);
  const auto expect_refusal = [&](const MusicScore& own, const std::string& cause) {
    expect_error<InputError>([&] { engine.separate_parts(mixture, own); }, {cause});
  };
  expect_refusal(score, "does not follow its score");
  expect_refusal({{"kit", {{0, 1, 36}}, 0, true}}, "only drums");
  expect_refusal({{"a", {{2, 1}}}}, "cannot go from 2 s to 1 s");
  expect_refusal({score[0], score[0]}, "cannot be called 'part_1'");
  expect_error<UsageError>([&] { engine.separate(mixture, settings_of("method=score")); },
                           {"needs a score"});
}

TEST_F(ByScore, SilenceGivesSilentStems) {
  const Separation result = engine.separate_parts({kRate, 1, std::vector<float>(999)}, score);
  EXPECT_EQ(energy_of(sum_of_stems(result)), 0);
  EXPECT_EQ(result.confidence, 0);
}

TEST_F(ByScore, WithoutOneAutoSplitsATrioIntoItsLinesFromTheLowestUp) {
  play(synthetic_score(3, 45), 45);
  for (const double seconds : {8, 45}) {
    const IndexRange part{0, std::llround(seconds * kRate)};
    const Separation result = expect_stems_add_up(part_of(mixture, part), "sources=3");
    EXPECT_EQ(result.method, "lines");
    EXPECT_EQ(result.reason, "it is mostly 3 held notes at once");
    for (const int n : {0, 1, 2})
      EXPECT_GT(snr_db(result.stems[n].audio.samples,
                       {players[2 - n].begin(), players[2 - n].begin() + part.count}),
                4);
  }
  EXPECT_EQ(
      engine.separate(synthetic_mixture(kRate, Index{4} * kRate), settings_of("sources=3")).method,
      "nmf");
}

TEST(BestPath, JumpsOnlyWhereThatPaysAndSettlesALongWay) {
  constexpr Index kFrames = 1500;
  const auto state = [](Index t) { return t < 700 ? t : t < 800 ? 1000 : t - 500; };
  const Path path = best_path(kFrames, {{0.1F, 0, 0.1F, 0.2F}, 0, 2}, [&](IndexRange frames) {
    Table table = Table::Zero(frames.count, 1001);
    for (Index t = frames.first; t < frames.end(); ++t)
      table(t - frames.first, t == 50 ? 900 : state(t)) = 1;
    return table;
  });
  for (Index t = 0; t < kFrames; ++t) ASSERT_EQ(path.states[t], state(t)) << t;
  // Less the frame that strays, the jump, and the stay by which the first state is reached.
  EXPECT_NEAR(path.total, kFrames - 1 - 2 - 0.1, 1e-3);
}

}  // namespace
}  // namespace unweave
