// A separation's features and its confidence. Only clear cases are held to a side of the threshold.
#include "host/confidence/confidence.hpp"

#include <random>

#include "host/core/arithmetic.hpp"
#include "host/driver/joiner.hpp"
#include "tests/host/meeting_fixture.hpp"

namespace unweave {
namespace {

Audio silence(Index frames, int channels = 1) {
  return {kRate, channels, std::vector<float>(frames * channels)};
}

void expect_a_sound_confidence(const Separation& separation) {
  EXPECT_GE(separation.confidence, 0);
  EXPECT_LE(separation.confidence, 1);
  EXPECT_EQ(separation.doubt.empty(), separation.confidence >= kDoubtfulBelow);
  EXPECT_NE(separation.doubt, kSilent);
  EXPECT_EQ(std::ranges::count(separation.warnings, kSilent), 0) << separation.method;
  EXPECT_TRUE(separation.signs.contains("overlap_db")) << separation.method;
}

void expect_called_silent(const Separation& separation) {
  EXPECT_EQ(separation.confidence, 0) << separation.method;
  EXPECT_EQ(separation.doubt, "it is silent") << separation.method;
  EXPECT_EQ(std::ranges::count(separation.warnings, "it is silent"), 1) << separation.method;
}

using Confidence = Separating;

TEST_F(Confidence, OverlapIsThatOfTheTwoMostAlikeStemsAtAnyLevelAndSign) {
  Backend& backend = *engine.state().backend;
  const auto features_of = [&](const std::vector<std::vector<float>>& signals) {
    std::vector<Matrix> stems(signals.size(), Matrix(1, 2));
    for (std::size_t n = 0; n < stems.size(); ++n) stems[n].values = signals[n];
    Estimates estimates = {{backend.upload(stems), numbered_stems(std::ssize(stems))}};
    add_overlap(backend, estimates, [](Index, const std::string&, double) {});
    const DeferredStatistics own = estimates[0].deferred[0];
    own.apply(backend.download(concatenated(backend, own.tables)), estimates[0]);
    return estimates[0].features;
  };
  EXPECT_EQ(features_of({{1, 0}, {0, 1}}).at("overlap_db"), -20);
  EXPECT_NEAR(features_of({{1e9F, 0}, {0, 0}, {0, 1}, {-3e-9F, -4e-9F}}).at("overlap_db"),
              10 * std::log10(0.8), 1e-6);
  EXPECT_FALSE(features_of({{1, 2}}).contains("overlap_db"));
  EXPECT_FALSE(features_of({{1, 2}, {0, 0}}).contains("overlap_db"));
}

TEST_F(Confidence, EachFeatureIsTheMeanByEnergyOverTheBlocksThatHaveIt) {
  const Plan plan{.separate = {}, .layout = {std::vector(4, Block{{0, 1}, {0, 1}})}};
  Joiner joiner(plan, [](Result&, IndexRange, Index) {});
  const auto add = [&](const NamedFeatures& signs, double energy) {
    joiner.add({.separation = {.stems = {{"a", silence(1)}}, .method = "nmf", .signs = signs},
                .energy = energy});
  };
  add({{"all", 9}, {"unheard", 9}}, 0);
  add({{"all", 1}}, 1);
  add({{"all", 0.5}, {"some", 0.25}}, 2);
  add({{"all", 0}, {"some", 1}}, 1);
  const Separation whole = joiner.finish().separation;
  EXPECT_TRUE(std::isnan(whole.confidence)) << "no calibration is named";
  const NamedFeatures& signs = whole.signs;
  EXPECT_EQ(signs.size(), 2);
  EXPECT_DOUBLE_EQ(signs.at("all"), 0.5);
  EXPECT_DOUBLE_EQ(signs.at("some"), 0.5);
}

TEST_F(Confidence, NotesOverDrumsAreTrustedAndWhiteNoiseIsDoubted) {
  Audio noise = silence(Index{4} * kRate);
  std::mt19937 random(noise.samples.size());
  for (float& sample : noise.samples) sample = std::normal_distribution(0.F, 0.1F)(random);
  const std::vector<Separation> both =
      engine.separate(std::vector{synthetic_mixture(kRate, noise.frames()), noise});
  for (const Separation& separation : both) expect_a_sound_confidence(separation);
  EXPECT_GT(both[0].confidence, kDoubtfulBelow);
  EXPECT_LT(both[1].confidence, kDoubtfulBelow);
}

TEST_F(Confidence, SilenceIsSaidToBeSoByEveryKindOfMethod) {
  for (const std::string method : {"auto", "nmf", "hpss", "speech"})
    expect_called_silent(engine.separate(silence(kRate), settings_of("method=" + method)));
  const Audio array = silence(Index{8} * kRate, 3);
  for (const std::string& method : array_methods())
    expect_called_silent(engine.separate(array, settings_of("method=" + method)));
  expect_called_silent(engine.separate(silence(Index{80} * kRate), settings_of("method=hpss")));
  expect_called_silent(engine.separate_speakers(array, three_speakers()));
  expect_called_silent(engine.refine(array, std::vector<Stem>{{"a", array}, {"b", array}}));
}

TEST_F(Confidence, ASilentBlockLeavesTheConfidenceToTheOthers) {
  Audio late = synthetic_mixture(kRate, Index{110} * kRate);
  std::fill_n(late.samples.begin(), 60 * kRate, 0);
  expect_a_sound_confidence(engine.separate(late, settings_of("method=nmf iterations=2")));

  Audio room = small_meeting(3).mixture;
  room.samples.resize(room.samples.size() * 12);
  expect_a_sound_confidence(engine.separate(room, settings_of("method=dereverb")));
  std::vector<Turn> turns = three_speakers();
  turns.push_back({"ann", 80, 82});
  expect_a_sound_confidence(engine.separate_speakers(room, turns));

  const Separation unheard = engine.separate_speakers(room, std::span(turns).last(1));
  EXPECT_NE(unheard.doubt, kSilent) << "it has sound where nobody has a turn";
}

TEST_F(Confidence, AMethodThatCannotTellGivesNone) {
  const Separation separation =
      engine.separate(synthetic_mixture(kRate, kRate), settings_of("method=hpss"));
  EXPECT_TRUE(std::isnan(separation.confidence));
  EXPECT_EQ(separation.doubt, "");
}

TEST_F(Confidence, ADoubtNamesOnlyACauseThatIsTrue) {
  const auto doubt_of = [](const NamedFeatures& signs) {
    Separation separation{.stems = {}, .signs = signs};
    assign_confidence(separation, "array", false);
    EXPECT_LT(separation.confidence, kDoubtfulBelow);
    return separation.doubt;
  };
  expect_mentions(doubt_of({{"entropy", 0.6}}), {"much alike"});
  expect_mentions(doubt_of({{"entropy", 0.2}, {"closeness_db", 7}}), {"a microphone of its own"});
  // Each lowers the odds, but none could be heard.
  expect_mentions(doubt_of({{"entropy", 0.34}, {"shared_bands", 0.45}, {"balance_db", -10}}),
                  {"no one cause"});
}

TEST_F(Confidence, CloseMicrophonesAreToldFromThoseOnATable) {
  const SyntheticRoom room = room_of(2, 2, 6);
  Audio close = room.mixture;
  for (std::size_t i = 0; i < close.samples.size(); ++i)
    close.samples[i] = room.images[i % 2].samples[i] + 0.1F * room.images[1 - i % 2].samples[i];
  const Settings settings = settings_of("method=array iterations=2");
  EXPECT_EQ(engine.separate(room.mixture, settings).signs.at("closeness_db"), 0);
  EXPECT_GT(engine.separate(close, settings).signs.at("closeness_db"), 3);
}

TEST_F(Confidence, RefinedStemsHaveOne) {
  const SyntheticRoom room = room_of(2, 3, 2);
  expect_a_sound_confidence(
      engine.refine(room.mixture, std::vector<Stem>{{"a", room.images[0]}, {"b", room.images[1]}}));
}

}  // namespace
}  // namespace unweave
