#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/diagnostics/synthetic.hpp"
#include "host/driver/driver.hpp"
#include "host/pictures/activity.hpp"
#include "tests/host/room_fixture.hpp"
#include "unweave/devices.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Rooms = Separating;

TEST_F(Rooms, EveryMethodGivesEachTalkersImageOnEveryChannel) {
  for (const int microphones : {2, 4}) {
    const SyntheticRoom room = room_of(2, microphones, 8);
    for (const std::string& method : array_methods()) {
      const Separation separation = expect_stems_add_up(room.mixture, "method=" + method);
      EXPECT_GT(least_sdr(separation, room.images), method == "array" ? 14.5 : 6)
          << method << " on " << microphones;
      EXPECT_EQ(separation.warnings, std::vector<std::string>{});
    }
  }
}

TEST_F(Rooms, ArrayTakesMoreTalkersThanMicrophonesAndUpTo32Microphones) {
  const SyntheticRoom crowded = room_of(3, 2, 8);
  EXPECT_GT(
      least_sdr(expect_stems_add_up(crowded.mixture, "method=array sources=3"), crowded.images), 5);
  const SyntheticRoom wide = room_of(2, 32, 3);
  EXPECT_GT(least_sdr(expect_stems_add_up(wide.mixture, "method=array"), wide.images), 10);
}

TEST_F(Rooms, WhatAMethodCannotTakeIsRefusedWithItsCause) {
  const auto refuse = [&](int microphones, const std::string& settings, const std::string& cause) {
    expect_error<InputError>(
        [&] { engine.separate(room_of(2, microphones, 1).mixture, settings_of(settings)); },
        {cause});
  };
  refuse(1, "method=array", "2 to 32 channels, and it has 1");
  refuse(1, "dereverb=true", "--dereverb needs 2 to 32 channels");
  refuse(33, "method=dereverb", "--channels");
  refuse(2, "method=ilrma sources=3", "a channel for each of the 3 talkers");
  refuse(8, "method=dereverb lags=100", "at most 64");
  expect_error<UsageError>([] { check_settings(settings_of("method=array sources=11")); }, {"10"});
  expect_error<UsageError>([] { check_settings(settings_of("dereverb=true remainder=share")); },
                           {"put back"});
  expect_error<UsageError>([] { check_settings(settings_of("dereverb=true components=4")); },
                           {"--components", "--dereverb"});
}

TEST_F(Rooms, AutoTakesArrayForARoomAndCountsItsTalkers) {
  for (const auto& [talkers, microphones] : {std::pair{1, 4}, {2, 2}, {3, 2}, {3, 5}}) {
    const Separation separation =
        expect_stems_add_up(room_of(talkers, microphones, 8).mixture, "sources=auto iterations=2");
    EXPECT_EQ(separation.method, "array");
    expect_mentions(separation.reason, {"ms apart", "room"});
    EXPECT_EQ(std::ssize(separation.stems), talkers) << microphones << " microphones";
  }
}

TEST_F(Rooms, AutoLeavesMixesToTheMethodsThatTheyHad) {
  const std::vector<float> voice = synthetic_talker(kRate, Index{4} * kRate, 1);
  const std::vector<float> band = synthetic_talker(kRate, Index{4} * kRate, 5);
  Audio panned{kRate, 2, {}};
  Audio copies{kRate, 4, {}};
  Audio surround{kRate, 5, {}};
  for (std::size_t i = 20; i < voice.size(); ++i) {
    panned.samples.insert(panned.samples.end(), {voice[i] + band[i] / 3, voice[i] / 4 - band[i]});
    copies.samples.insert(copies.samples.end(), 4, voice[i] + band[i]);
    surround.samples.insert(surround.samples.end(),
                            {band[i] + voice[i] / 9, band[i] / 2, voice[i] + voice[i - 20] / 9,
                             band[i - 20] / 3, band[i - 10] / 3});
  }
  EXPECT_EQ(expect_stems_add_up(panned, "iterations=2").method, "spatial");
  EXPECT_EQ(expect_stems_add_up(copies, "iterations=2").method, "nmf");
  EXPECT_EQ(expect_stems_add_up(surround, "iterations=2").method, "nmf");
  EXPECT_EQ(expect_stems_add_up(room_of(2, 2).mixture, "iterations=2 components=4").method, "array")
      << "a flag is no vote";
}

TEST_F(Rooms, AFaultyMicrophoneIsNamedAndTheOthersStillSeparate) {
  using Edit = std::function<float(const float*)>;
  const std::vector<std::tuple<int, Edit, std::string>> faults = {
      {0, [](const float*) { return 0.0F; }, "channel 0 is dead"},
      {2, [](const float* x) { return -x[1] / 2; }, "channel 2 is a copy of channel 1"},
      {3, [](const float* x) { return x[0] - x[2]; }, "channel 3 is a mix"},
      {1, [](const float* x) { return -x[1]; }, ""}};
  for (const auto& [channel, edit, warning] : faults) {
    SyntheticRoom room = room_of(2, 4);
    edit_channel(room.mixture, channel, edit);
    for (Audio& image : room.images) edit_channel(image, channel, edit);
    const Separation separation = expect_stems_add_up(room.mixture, "");
    EXPECT_EQ(separation.method, "array");
    EXPECT_GT(least_sdr(separation, room.images), 12) << warning;
    ASSERT_EQ(separation.warnings.size(), warning.empty() ? 0 : 1);
    if (!warning.empty()) expect_mentions(separation.warnings[0], {warning});
  }
}

TEST_F(Rooms, EveryMethodGivesFiniteStemsAndAWarningForWhatItCannotSeparate) {
  Audio clipped = room_of(2, 3, 1).mixture;
  edit_channel(clipped, 1, [](const float* x) { return std::clamp(x[1], -0.05F, 0.05F); });
  Audio copies = room_of(2, 2, 1).mixture;
  edit_channel(copies, 1, [](const float* x) { return x[0]; });
  const std::vector<std::pair<Audio, std::string>> cases = {
      {clipped, "channel 1 is clipped"},
      {copies, "copy"},
      {{kRate, 3, std::vector<float>(3 * std::size_t{kRate})}, "silent"},
      {synthetic_room(kRate, 300, 2, 8).mixture, "too few frames"},
      {{kRate, 2, {0.5F, 0.1F, 0.2F, 0.3F, 0.4F, -0.2F}}, "too few frames"}};
  std::vector<std::string> methods = array_methods();
  methods.emplace_back("dereverb");
  for (const std::string& method : methods) {
    for (const auto& [audio, cause] : cases) {
      const Separation separation = engine.separate(audio, settings_of("method=" + method));
      const std::vector<float> sum = sum_of_stems(separation);
      for (std::size_t i = 0; i < sum.size(); ++i)
        ASSERT_NEAR(sum[i], audio.samples[i], 1e-5) << method;
      expect_mentions(fmt::format("{}: {}", method, fmt::join(separation.warnings, "; ")), {cause});
    }
  }
}

TEST_F(Rooms, AMicrophoneThatDropsOutOrClipsIsLeftOutOfTheModelButKeepsItsImages) {
  const SyntheticRoom room = room_of(2, 4, 8);
  Audio dropping = room.mixture;
  for (Index t = 30000; t < 31000; ++t) dropping.samples[4 * t] = 0;
  Audio clipping = room.mixture;
  edit_channel(clipping, 0, [](const float* x) { return std::clamp(x[0], -0.1F, 0.1F); });
  for (const auto& [audio, fault] :
       {std::pair{dropping, "channel 0 drops out"}, {clipping, "channel 0 is clipped"}}) {
    const Separation separation = expect_stems_add_up(audio, "");
    EXPECT_EQ(separation.warnings, std::vector<std::string>{fault});
    EXPECT_GT(least_sdr(separation, room.images), 12) << fault;
  }
}

TEST_F(Rooms, AnOffsetGoesToTheRemainder) {
  SyntheticRoom room = room_of(2, 4);
  const double plain = least_sdr(expect_stems_add_up(room.mixture, "remainder=stem"), room.images);
  for (float& sample : room.mixture.samples) sample += 0.05F;
  EXPECT_NEAR(least_sdr(expect_stems_add_up(room.mixture, "remainder=stem"), room.images), plain,
              0.5);
}

TEST_F(Rooms, DereverberationHoldsWhereThePastPredictsEverything) {
  Audio brief = synthetic_room(kRate, 2000, 1, 4).mixture;
  brief.samples.resize(4 * std::size_t{4} * kRate);
  Audio tone{kRate, 2, {}};
  for (int i = 0; i < 8 * kRate; ++i) tone.samples.push_back(static_cast<float>(std::sin(0.1 * i)));
  for (const std::string preset : {"best", "paper", "paper lags=30"}) {
    for (const Audio& audio : {brief, tone})
      expect_stems_add_up(audio, "method=dereverb preset=" + preset);
    expect_dereverberation_takes_out_tones(engine, Index{4} * kRate, "preset=" + preset);
  }
}

TEST_F(Rooms, DemixingHoldsOnSteadyTonesWithAnyRounding) {
  const Audio tones = steady_tones(Index{4} * kRate, 8, 6e-4F);
  for (const std::string& instruction_set : find_devices().instruction_sets) {
    engine = Engine({.backend = "cpu", .instruction_set = instruction_set});
    for (const std::string method : {"ilrma", "fastmnmf"})
      expect_stems_add_up(tones, "method=" + method);
  }
}

TEST_F(Rooms, StemsThatCancelEachOtherAreSaidTo) {
  const Audio tones = steady_tones(Index{4} * kRate, 2, 0);
  const Separation separation = engine.separate(tones, settings_of("method=fastmnmf"));
  ASSERT_LT(snr_db(separation.stems[0].audio.samples, tones.samples), -6);
  expect_mentions(fmt::to_string(fmt::join(separation.warnings, "\n")), {"nearly singular"});
}

TEST_F(Rooms, TheRemainderHoldsTheNoise) {
  SyntheticRoom room = room_of(2, 4, 8);
  std::vector<float> noise =
      random_matrices({{1, std::ssize(room.mixture.samples)}}, 1, -1)[0].values;
  for (std::size_t i = 0; i < noise.size(); ++i) room.mixture.samples[i] += (noise[i] *= 0.03F);
  const Separation apart = expect_stems_add_up(room.mixture, "remainder=stem");
  ASSERT_EQ(apart.stems.back().name, "remainder");
  EXPECT_GT(snr_db(apart.stems.back().audio.samples, noise), 1);
  EXPECT_GT(least_sdr(apart, room.images),
            least_sdr(expect_stems_add_up(room.mixture, ""), room.images));
}

TEST_F(Rooms, DereverberationLeavesTheEarlySound) {
  const std::vector<float> voice = synthetic_talker(kRate, Index{8} * kRate, 1);
  for (const int microphones : {1, 4}) {
    const Audio early = synthetic_room(kRate, {voice}, microphones, 0.005, 1).mixture;
    Audio heard = early;
    const Index lag = Index{400} * microphones;
    for (Index i = lag; i < std::ssize(heard.samples); ++i)
      heard.samples[i] += 0.6F * heard.samples[i - lag];
    const double before = snr_db(heard.samples, early.samples);
    for (const std::string preset : {"best", "paper"}) {
      const Separation separation = expect_stems_add_up(heard, "method=dereverb preset=" + preset);
      ASSERT_EQ(separation.stems[1].name, "reverberation");
      EXPECT_GT(snr_db(separation.stems[0].audio.samples, early.samples), before + 6) << preset;
    }
    if (microphones == 1) continue;
    const Separation first = expect_stems_add_up(heard, "dereverb=true sources=auto");
    ASSERT_EQ(first.stems.back().name, "remainder");
    EXPECT_GT(least_sdr(first, {early}), before + 6);
  }
}

TEST_F(Rooms, NeitherBatchNorThreadsChangeABit) {
  const std::vector<Audio> clips = {
      room_of(2, 2, 2).mixture, synthetic_panorama(kRate, 9000, {20, 60}), room_of(3, 2, 3).mixture,
      synthetic_room(kRate, 17000, 2, 2, 1).mixture};
  Engine single({.backend = "cpu", .threads = 1});
  for (const std::string text : {"sources=auto", "method=fastmnmf", "method=dereverb"}) {
    const Settings settings = settings_of(text + " iterations=4");
    const std::vector<Separation> together = engine.separate(clips, settings);
    for (std::size_t i = 0; i < clips.size(); ++i) {
      EXPECT_EQ(single.separate(clips[i], settings).stems[0].audio.samples,
                together[i].stems[0].audio.samples)
          << text << ", clip " << i;
    }
  }
}

/// Talker n speaks in the parts that have a 1 in turns[n].
SyntheticRoom conversation(const std::vector<std::string>& turns, Index part) {
  std::vector<std::vector<float>> voices;
  for (const std::string& own : turns) {
    voices.push_back(synthetic_talker(kRate, part * std::ssize(own), 10 * voices.size()));
    for (Index i = 0; i < std::ssize(voices.back()); ++i)
      voices.back()[i] *= own[i / part] == '1' ? 1 : 0;
  }
  return synthetic_room(kRate, voices, 3, 0.03, 0);
}

TEST_F(Rooms, ATalkerKeepsTheirStemThroughALongRecording) {
  const SyntheticRoom room = conversation({"110001", "001101", "000011"}, Index{20} * kRate);
  ASSERT_TRUE(is_long(shape_of(room.mixture), Configuration(Settings())));
  const Separation separation = expect_stems_add_up(room.mixture, "sources=auto iterations=6");
  ASSERT_EQ(separation.stems.size(), 3U);
  EXPECT_GT(least_sdr(separation, room.images), 12);
}

TEST_F(Rooms, ThePictureShowsWhoIsActiveWhen) {
  const std::vector<std::string> turns = {"1101", "0110"};
  const SyntheticRoom room = conversation(turns, Index{2} * kRate);
  const Separation separation = expect_stems_add_up(room.mixture, "remainder=stem");
  Thumbnails thumbnails(room.mixture.frames(), kRate);
  thumbnails.add(room.mixture, separation.stems);
  ASSERT_EQ(talkers_of(separation), 2);
  const std::vector<std::vector<bool>> activity = find_activity(thumbnails, 2);
  constexpr Index kPart = Thumbnails::kColumns / 4;
  for (std::size_t n = 0; n < turns.size(); ++n) {
    for (Index part = 0; part < 4; ++part) {
      const auto first = activity[stem_of(separation, room.images[n])].begin() + part * kPart;
      EXPECT_EQ(std::count(first, first + kPart, true) > kPart / 3, turns[n][part] == '1');
    }
  }
}

}  // namespace
}  // namespace unweave
