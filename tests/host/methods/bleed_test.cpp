// Close microphones: what is taken out of each, and what is left alone.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/diagnostics/synthetic_ensemble.hpp"
#include "host/diagnostics/synthetic_room.hpp"
#include "host/io/audio/convert.hpp"
#include "host/io/audio/signals.hpp"
#include "host/system/names.hpp"
#include "tests/host/separating_fixture.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Players = std::vector<std::vector<float>>;

Players players_of(int count, Index seconds = 8) {
  return synthetic_players(synthetic_score(count, static_cast<double>(seconds)), kRate,
                           seconds * kRate);
}

std::vector<float> channel_of(const Audio& audio, Index m) {
  return picked_channels(audio, std::vector{m}).samples;
}

class Bleed : public Separating {
 protected:
  Separation clean(const Audio& heard) {
    Separation result = engine.separate(heard, settings_of("method=bleed"));
    warnings = fmt::format("{}", fmt::join(result.warnings, "\n"));
    return result;
  }

  /// In level and in time too, since the error is a plain difference.
  static void expect_gains(const Separation& result, const Audio& heard, const Players& owners,
                           double least_db) {
    for (Index m = 0; m < std::ssize(owners); ++m) {
      const Audio& stem = result.stems.at(m).audio;
      EXPECT_GT(snr_db(channel_of(stem, stem.channels > 1 ? m : 0), owners[m]) -
                    snr_db(channel_of(heard, m), owners[m]),
                least_db)
          << m;
    }
  }

  Players players = players_of(3);
  Audio microphones = at_close_microphones(players, kRate);
  std::string warnings;
};

TEST_F(Bleed, EachMicrophoneKeepsItsOwnerAlone) {
  const Separation result = clean(microphones);
  EXPECT_EQ(names_of(result.stems), (Names{"channel_1", "channel_2", "channel_3"}));
  EXPECT_EQ(result.stems[0].audio.channels, 1);
  expect_gains(result, microphones, players, 8);
  EXPECT_EQ(warnings, "");
  EXPECT_GT(result.confidence, 0.5);
}

TEST_F(Bleed, AMicrophonesGainChangesOnlyItsLevel) {
  const Separation before = clean(microphones);
  for (Index t = 0; t < microphones.frames(); ++t) microphones.samples[3 * t] /= 32;
  Separation after = clean(microphones);
  for (float& sample : after.stems[0].audio.samples) sample *= 32;
  for (const int m : {0, 1, 2})
    EXPECT_GT(snr_db(after.stems[m].audio.samples, before.stems[m].audio.samples), 50);
}

TEST_F(Bleed, TalkersGainToo) {
  const Players talkers = {synthetic_talker(kRate, Index{8} * kRate, 1),
                           synthetic_talker(kRate, Index{8} * kRate, 2)};
  const Audio heard = at_close_microphones(talkers, kRate);
  expect_gains(clean(heard), heard, talkers, 8);
}

TEST_F(Bleed, TheMicrophoneOfASilentOwnerGetsQuiet) {
  std::ranges::fill(players[2], 0);
  microphones = at_close_microphones(players, kRate);
  const Separation result = clean(microphones);
  EXPECT_LT(energy_of(result.stems[2].audio.samples), 0.02 * energy_of(channel_of(microphones, 2)));
  expect_gains(result, microphones, {players[0], players[1]}, 8);
  expect_mentions(warnings, {"channel_3 has little or no source of its own"});
}

TEST_F(Bleed, AnOwnerWhoRestsThroughWholeBlocksIsKnownFromTheOthers) {
  constexpr Index kRest = Index{50} * kRate;
  players = players_of(2, 80);
  std::fill_n(players[1].begin(), kRest, 0);
  microphones = at_close_microphones(players, kRate);
  const Separation result = clean(microphones);
  expect_gains(result, microphones, players, 8);
  EXPECT_LT(energy_of(part_of(result.stems[1].audio, {0, kRest - kRate}).samples),
            0.05 * energy_of(channel_of(part_of(microphones, {0, kRest - kRate}), 1)));
}

TEST_F(Bleed, TwoMicrophonesOnOneSourceBothKeepIt) {
  microphones = picked_channels(microphones, std::vector<Index>{0, 1, 2, 0});
  players.push_back(players[0]);
  // The second is a little further away.
  players[3].insert(players[3].begin(), 4, 0);
  players[3].resize(players[0].size());
  for (Index t = 0; t < microphones.frames(); ++t)
    microphones.samples[4 * t + 3] = t < 4 ? 0 : microphones.samples[4 * (t - 4)];
  expect_gains(clean(microphones), microphones, players, 8);
  expect_mentions(warnings, {"shares its source with"});
}

TEST_F(Bleed, ADirectLineAndAMicrophoneOnOneSourceBothKeepIt) {
  constexpr Index kEarly = 32;
  microphones =
      picked_channels(at_close_microphones(players, kRate, 8), std::vector<Index>{0, 1, 2, 0});
  for (Index t = 0; t < microphones.frames(); ++t)
    microphones.samples[4 * t + 3] = t + kEarly < microphones.frames() ? players[0][t + kEarly] : 0;
  const Separation result = clean(microphones);
  expect_gains(result, microphones, players, 6);
  EXPECT_GT(snr_db(result.stems[3].audio.samples, channel_of(microphones, 3)), 25);
}

TEST_F(Bleed, ATrackThatIsMutedForAWhileIsCleanedAndStaysSilentThere) {
  const IndexRange heard{0, Index{6} * kRate};
  for (Index t = heard.end(); t < microphones.frames(); ++t) microphones.samples[3 * t + 1] = 0;
  Separation result = clean(microphones);
  EXPECT_EQ(energy_of(part_of(result.stems[1].audio, {heard.end() + kRate, kRate}).samples), 0);
  for (Stem& stem : result.stems) stem.audio = part_of(stem.audio, heard);
  for (std::vector<float>& player : players) player.resize(heard.count);
  expect_gains(result, part_of(microphones, heard), players, 6);
}

TEST_F(Bleed, ARoomPairIsLeftAsItIs) {
  Players five = players;
  five.resize(5, std::vector<float>(players[0].size()));
  microphones = at_close_microphones(five, kRate);
  const Separation result = clean(microphones);
  expect_gains(result, microphones, players, 8);
  for (const int m : {3, 4}) EXPECT_EQ(result.stems[m].audio.samples, channel_of(microphones, m));
  expect_mentions(warnings, {"channel_4 seems to be for the room"});
}

TEST_F(Bleed, ADirectLineAndADeadChannelComeBackBitForBit) {
  microphones = picked_channels(microphones, std::vector<Index>{0, 1, 2, 0});
  for (Index t = 0; t < microphones.frames(); ++t) {
    microphones.samples[4 * t + 2] = players[2][t];
    microphones.samples[4 * t + 3] = 0;
  }
  const Separation result = clean(microphones);
  expect_gains(result, microphones, {players[0], players[1]}, 8);
  for (const int m : {2, 3}) EXPECT_EQ(result.stems[m].audio.samples, channel_of(microphones, m));
}

TEST_F(Bleed, AnArrayComesToNoHarmAndIsDoubted) {
  const Audio room = synthetic_room(kRate, Index{4} * kRate, 2, 4).mixture;
  const Separation result = clean(room);
  for (Index m = 0; m < 4; ++m) EXPECT_EQ(result.stems[m].audio.samples, channel_of(room, m));
  EXPECT_LT(result.confidence, 0.5);
}

TEST_F(Bleed, SilenceAndSingleSamplesPassButOneChannelIsRefused) {
  for (const Audio& audio :
       {Audio{kRate, 2, std::vector<float>(900)}, Audio{kRate, 2, {0.5F, -0.25F}}})
    EXPECT_EQ(clean(audio).stems.at(1).audio.samples, channel_of(audio, 1));
  expect_error<InputError>(
      [&] {
        clean({kRate, 1, players[0]});
      },
      {"bleed needs 2 to 32 channels"});
}

TEST_F(Bleed, AutoGivesEachOwnerAStemOfAllChannels) {
  for (const std::string settings : {"", "sources=3"}) {
    const Separation result = expect_stems_add_up(microphones, settings);
    EXPECT_EQ(result.method, "bleed");
    EXPECT_EQ(result.reason.find("without"), std::string::npos);
    EXPECT_EQ(names_of(result.stems), (Names{"source_1", "source_2", "source_3"}));
    expect_gains(result, microphones, players, 8);
    const Audio image = at_close_microphones(
        {players[0], std::vector<float>(players[0].size()), std::vector<float>(players[0].size())},
        kRate);
    EXPECT_GT(snr_db(channel_of(result.stems[0].audio, 1), channel_of(image, 1)), 5);
  }
  EXPECT_EQ(engine.separate(microphones, settings_of("sources=2")).stems.size(), 2);
}

}  // namespace
}  // namespace unweave
