// Guided source separation of audio in memory.
#include <fmt/ranges.h>

#include "host/system/names.hpp"
#include "tests/host/meeting_fixture.hpp"

namespace unweave {
namespace {

class Meetings : public Separating {
 protected:
  /// These voices fill every bin, so a mask would take from each what it shares with another.
  Separation separate(const std::string& settings = "") {
    return engine.separate_speakers(room.mixture, turns, settings_of("post-filter=0 " + settings));
  }

  /// Of the speaker who comes out worst, against their image at any one channel.
  double worst_sdr(const Separation& separation) const {
    double worst = INFINITY;
    for (std::size_t n = 0; n < room.images.size(); ++n) {
      double best = -INFINITY;
      for (Index m = 0; m < room.mixture.channels; ++m) {
        best = std::max(best, snr_db(separation.stems.at(n).audio.samples,
                                     channel_in(room.images[n], m).samples));
      }
      worst = std::min(worst, best);
    }
    return worst;
  }

  static float peak_within(const Stem& stem, double start, double end) {
    const Audio part =
        part_of(stem.audio, {std::llround(start * kRate), std::llround((end - start) * kRate)});
    return std::abs(std::ranges::max(part.samples, {}, [](float x) { return std::abs(x); }));
  }

  static std::string warnings_of(const Separation& separation) {
    return fmt::to_string(fmt::join(separation.warnings, "\n"));
  }

  std::vector<Turn> turns = three_speakers();
  SyntheticRoom room = small_meeting();
};

TEST_F(Meetings, EachSpeakerGetsOneChannelThatIsSilentOutsideTheirTurns) {
  const Separation separation = separate();
  ASSERT_EQ(names_of(separation.stems), (Names{"ann", "bob", "cy"}));
  EXPECT_EQ(separation.method, "gss");
  EXPECT_EQ(separation.warnings, Names{});
  EXPECT_GT(worst_sdr(separation), 12);
  const Stem& ann = separation.stems[0];
  EXPECT_EQ(ann.audio.channels, 1);
  EXPECT_EQ(ann.audio.frames(), room.mixture.frames());
  EXPECT_EQ(peak_within(ann, 0, 0.29), 0);
  EXPECT_EQ(peak_within(ann, 3.21, 5.79), 0);
  EXPECT_EQ(peak_within(separate("margin=0").stems[0], 3.06, 5.94), 0);
}

TEST_F(Meetings, TheMarginsMakeUpForEdgesThatAreOff) {
  const double exact = worst_sdr(separate());
  for (Turn& turn : turns) {
    turn.start += 0.15;
    turn.end -= 0.15;
  }
  EXPECT_GT(worst_sdr(separate()), exact - 2.5);
  EXPECT_LT(worst_sdr(separate("margin=0")), exact - 6);
}

TEST_F(Meetings, StretchesJoinWithoutASeamAndNeedNoTurns) {
  const double whole = worst_sdr(separate());
  EXPECT_GT(worst_sdr(separate("stretch=2 context=2")), whole - 2);
  turns = {{"ann", 0.5, 1.5}, {"cy", 5, 6}};
  const Separation sparse = separate("stretch=1 context=0.5");
  EXPECT_GT(peak_within(sparse.stems[1], 5, 6), 0.01);
  EXPECT_EQ(peak_within(sparse.stems[1], 0, 4.7), 0);
  EXPECT_EQ(sparse.stems[1].audio.frames(), room.mixture.frames());
}

TEST_F(Meetings, NeitherThreadsNorTheOrderOfTurnsChangeABit) {
  const Separation first = separate("stretch=2 context=1");
  engine = Engine({.backend = "cpu", .threads = 1});
  std::ranges::reverse(turns);
  turns.push_back({"bob", 2.5, 4});
  const Separation second = separate("stretch=2 context=1");
  for (const int n : {0, 1, 2})
    EXPECT_GT(snr_db(second.stems[n].audio.samples, first.stems[n].audio.samples), 80);
}

TEST_F(Meetings, MicrophonesThatAreDeadOrOnlyHissAreLeftOut) {
  room = small_meeting(6);
  edit_channel(room.mixture, 0, [](const float*) { return 0.0F; });
  const std::vector<float> hiss = random_matrices({{1, room.mixture.frames()}}, 1, -1)[0].values;
  edit_channel(room.mixture, 3, [next = std::make_shared<int>(), &hiss](const float*) {
    return hiss[(*next)++] / 4;
  });
  const Separation separation = separate();
  expect_mentions(warnings_of(separation), {"channel 0 is dead", "channel 3 holds only noise"});
  const Separation without = separate("channels=1,2,4,5");
  for (const int n : {0, 1, 2})
    EXPECT_GT(snr_db(separation.stems[n].audio.samples, without.stems[n].audio.samples), 60);
}

TEST_F(Meetings, AMicrophoneThatFailsToHissIsNobodysReference) {
  room = small_meeting(5);
  const Audio healthy = room.mixture;
  const std::vector<float> hiss = random_matrices({{1, healthy.frames()}}, 1, -1)[0].values;
  // The first frame that it misses, and its hiss.
  for (const auto& [from, level] :
       {std::pair{20'000, 1e-3F}, {20'000, 1e-5F}, {0, 1e-3F}, {0, 200.0F}}) {
    room.mixture = healthy;
    for (Index t = from; t < healthy.frames(); ++t) room.mixture.samples[5 * t] = level * hiss[t];
    room.mixture.samples[Index{5} * kRate] += 1;
    const Separation separation = separate("stretch=3 context=1");
    EXPECT_GT(worst_sdr(separation), from == 0 ? 9 : 6) << from << " " << level;
    EXPECT_EQ(separation.reason.find("channel 0"), std::string::npos) << separation.reason;
    expect_mentions(warnings_of(separation), {"channel 0"});
    EXPECT_EQ(separation.warnings.size(), 1) << warnings_of(separation);
  }
}

TEST_F(Meetings, MessagesCountChannelsAsTheFileDoes) {
  edit_channel(room.mixture, 3, [](const float*) { return 0.0F; });
  const Separation separation = separate("channels=3,2");
  expect_mentions(warnings_of(separation), {"channel 3 is dead"});
  expect_mentions(separation.reason, {"ann at channel 2"});
  expect_mentions(
      warnings_of(engine.separate(room.mixture, settings_of("method=array channels=3,2,1"))),
      {"channel 3 is dead"});
}

TEST_F(Meetings, TheReferenceAndTheBestChannelsGoBySnr) {
  const std::vector<float> hiss =
      random_matrices({{1, std::ssize(room.mixture.samples)}}, 1, -1)[0].values;
  for (std::size_t i = 0; i < hiss.size(); ++i)
    room.mixture.samples[i] += i % 4 < 2 ? 0.02F * hiss[i] : 0;
  // Bob holds the last microphone, which is turned down.
  const Audio close = channel_in(room.images[1], 3);
  for (Index t = 0; t < close.frames(); ++t) {
    float& sample = room.mixture.samples[4 * t + 3];
    sample = (sample + 2 * close.samples[t]) / 20;
  }
  expect_mentions(separate().reason, {"ann at channel 2", "bob at channel 3"});
  EXPECT_GT(snr_db(separate("best-channels=2").stems[0].audio.samples,
                   separate("channels=2,3").stems[0].audio.samples),
            60);
}

TEST_F(Meetings, AnArrayThatEndsEarlyServesUntilThen) {
  room = small_meeting(6);
  const double whole = worst_sdr(separate());
  for (Index t = Index{7} * kRate; t < room.mixture.frames(); ++t)
    std::fill_n(&room.mixture.samples[6 * t], 4, 0);
  EXPECT_GT(worst_sdr(separate()), whole - 2);
  EXPECT_LT(worst_sdr(separate("channels=4,5")), whole - 3);
}

TEST_F(Meetings, DereverberationAndThePostFilterTakeEffect) {
  const Audio usual = separate().stems[1].audio;
  for (const std::string settings :
       {"dereverb=false", "post-filter=20", "lags=2", "iterations=1"}) {
    const Separation other = separate(settings);
    EXPECT_LT(snr_db(other.stems[1].audio.samples, usual.samples), 50) << settings;
    EXPECT_GT(worst_sdr(other), 10) << settings;
  }
}

TEST_F(Meetings, AShortTurnGuidesTheOthersButIsNotWritten) {
  const Separation all = separate();
  const Separation some = separate("min-turn=2");
  EXPECT_EQ(peak_within(some.stems[0], 3.3, 8), 0);
  EXPECT_GT(snr_db(some.stems[2].audio.samples, all.stems[2].audio.samples), 60);
}

TEST_F(Meetings, TurnsOutsideTheRecordingOrOfNoLengthAreCounted) {
  turns.insert(turns.end(), {{"bob", -0.1, 0.2}, {"bob", 7.8, 11}, {"di", 9, 10}, {"cy", 1, 1}});
  const Separation separation = separate();
  expect_mentions(warnings_of(separation), {"1 of its 8 turns started after its end at 8.00 s",
                                            "1 of its 8 turns went past", "turns had no length"});
  EXPECT_EQ(peak_within(separation.stems.at(3), 0, 8), 0);
}

TEST_F(Meetings, SilenceOneMicrophoneAndAFewSamplesGiveStemsAndAWarning) {
  expect_mentions(warnings_of(separate("channels=1")), {"with one microphone"});
  turns = {{"ann", 0, 1}};
  const Audio mixture = room.mixture;
  for (const Index frames : {1, 2, 40, 700}) {
    room.mixture = part_of(mixture, {kRate, frames});
    const Separation separation = separate();
    EXPECT_EQ(separation.stems[0].audio.frames(), frames);
    EXPECT_GT(separation.warnings.size(), 1) << frames;
  }
  std::ranges::fill(room.mixture.samples, 0);
  expect_mentions(warnings_of(separate()), {"silence"});
}

TEST_F(Meetings, WhatCannotBeDoneIsRefused) {
  expect_error<UsageError>([&] { engine.separate(room.mixture, settings_of("method=gss")); },
                           {"separate_speakers"});
  expect_error<UsageError>([&] { separate("method=array"); }, {"is for gss"});
  expect_error<UsageError>([&] { separate("sources=3"); }, {"--sources does not apply to gss"});
  expect_error<InputError>([&] { separate("min-turn=9"); }, {"shorter than --min-turn"});
  const auto refuse = [&](std::vector<Turn> given, const std::string& cause) {
    turns = std::move(given);
    expect_error<InputError>([&] { separate(); }, {cause});
  };
  refuse({}, "no turns");
  refuse({{"ann", 2, 1}}, "cannot go from 2 s to 1 s");
  refuse({{"ann", NAN, 1}}, "cannot go from nan");
  refuse({{"ann", 500, 3000}}, "none of its turns lies within its 8.00 s");
  std::vector<Turn> crowd(65, {"", 0, 1});
  for (std::size_t n = 0; n < crowd.size(); ++n) crowd[n].speaker = std::to_string(n);
  refuse(crowd, "65 speakers, and the limit is 64");
}

}  // namespace
}  // namespace unweave
