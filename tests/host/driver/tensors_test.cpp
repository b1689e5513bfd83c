// The calls on a caller's tensors give what those on the host's arrays do.
#include "tests/support/tensors.hpp"

#include <fmt/ranges.h>

#include <cmath>

#include "host/diagnostics/synthetic_ensemble.hpp"
#include "host/driver/driver.hpp"
#include "host/methods/table.hpp"
#include "host/system/names.hpp"
#include "tests/host/separating_fixture.hpp"

namespace unweave {
namespace {

using Tensors = Separating;

TEST_F(Tensors, MatchTheReference) {
  expect_checks_pass(tensor_checks(), engine);
}

TEST_F(Tensors, EveryMethodGivesTheStemsOfTheHostsCall) {
  const std::vector<Audio> clips = {synthetic_panorama(4000, 6000, {20, 70}),
                                    synthetic_panorama(4000, 4500, {10, 60})};
  for (const Method& method : methods()) {
    if (method.guide != Guide::none || method.name == "bleed") continue;
    const bool iterates = Configuration(settings_of("method=" + method.name)).takes("iterations");
    expect_tensors_as_host(engine, clips,
                           "method=" + method.name + (iterates ? " iterations=2" : ""));
  }
  expect_tensors_as_host(engine, clips, "channels=1");
  expect_error<UsageError>([] { stem_names(settings_of("method=bleed")); },
                           {"auto takes the bleed out"});
  const Audio close = at_close_microphones(
      synthetic_players(synthetic_score(3, 8), kRate, Index{8} * kRate), kRate);
  ASSERT_EQ(engine.separate(close, settings_of("sources=3")).method, "bleed");
  expect_tensors_as_host(engine, {close}, "sources=3");
}

TEST_F(Tensors, AStemKeepsItsPlaceWhereClipsHaveDifferentCounts) {
  expect_tensors_as_host(
      engine,
      {synthetic_panorama(4000, 6000, {20, 70}), synthetic_panorama(4000, 7000, {15, 45, 75})},
      "method=angle-mask sources=auto remainder=stem");
}

TEST_F(Tensors, LongRecordingsGoInBlocksBesideShortOnes) {
  const Audio panned = synthetic_panorama(2000, 160'000, {20, 70});
  ASSERT_TRUE(is_long(shape_of(panned), Configuration(Settings())));
  for (const char* settings : {"iterations=2", "method=nmf iterations=2", "method=speech"})
    expect_tensors_as_host(engine, {synthetic_panorama(2000, 3000, {20, 70}), panned}, settings);
  const Audio room = synthetic_room(2000, 200'000, 2, 2).mixture;
  ASSERT_TRUE(is_long(shape_of(room), Configuration(settings_of("method=array"))));
  expect_tensors_as_host(engine, {room}, "method=array iterations=2");
}

TEST_F(Tensors, GuidedMethodsGiveTheStemsOfTheHostsCalls) {
  expect_guided_tensors_as_host(engine);
}

TEST_F(Tensors, FaultyMicrophonesAndSilenceAreNamedAsOnTheHost) {
  std::vector clips(3, synthetic_room(4000, 8000, 2, 5).mixture);
  for (Index t = 0; t < 8000; ++t) {
    clips[0].samples[5 * t + 1] = 0;
    clips[1].samples[5 * t + 2] = std::clamp(20 * clips[1].samples[5 * t + 2], -0.05F, 0.05F);
    clips[1].samples[5 * t + 3] *= t < 4000 ? 1 : 0;
  }
  std::ranges::fill(clips[2].samples, 0);
  const auto found = expect_tensors_as_host(engine, clips, "method=array iterations=2");
  expect_mentions(fmt::format("{} {} {}", found[0].warnings, found[1].warnings, found[2].warnings),
                  {"channel 1 is dead", "channel 2 is clipped", "channel 3 drops out", "silent"});
}

TEST_F(Tensors, AClipThatAMethodRefusesIsNamed) {
  std::vector clips(3, synthetic_panorama(4000, 6000, {20, 70}));
  clips[1].samples.assign(9000, 0);
  const Settings settings = settings_of("method=angle-mask");
  expect_error<InputError>([&] { separate_as_tensors(engine, clips, settings); },
                           {"clip 1: its channels"});
  expect_error<InputError>([&] { engine.separate(clips, settings); }, {"clip 1: its channels"});
}

TEST_F(Tensors, WrongOnesAreNamed) {
  std::vector<float> samples(1800, 0.5F);
  std::vector<float> stems(2 * samples.size());
  const auto refused = [&](std::vector<int> rates, std::vector<Index> lengths, Index count,
                           const std::string& part) {
    expect_error<InputError>(
        [&] {
          separate_into(engine, {{samples.data(), {2, 1, 900}}, rates, lengths},
                        {stems.data(), {2, count, 1, 900}});
        },
        {part});
  };
  refused({8000}, {900, 901}, 2, "clip 1: its length must be from 1 to 900, not 901");
  refused({8000}, {900}, 2, "1 lengths for 2 clips");
  refused({8000, 0}, {}, 2, "clip 1: the sample rate");
  refused({}, {}, 2, "0 sample rates for 2 clips");
  refused({8000}, {}, 1, "the stems must be 2 × 2 × 1 × 900");
  samples[1000] = NAN;
  refused({8000}, {}, 2, "clip 1: channel 0, counted from 0, holds NaN");
  expect_error<UsageError>([] { stem_names(settings_of("method=gss")); }, {"needs turns"});
}

}  // namespace
}  // namespace unweave
