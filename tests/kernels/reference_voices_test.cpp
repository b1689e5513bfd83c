// The reference's measurements of components and voices, against cases worked by hand.
#include <cmath>
#include <map>

#include "tests/kernels/reference_fixture.hpp"

namespace unweave {
namespace {

/// A row of clip features, with 0 in those that are not named.
Values features_with(const std::map<Index, double>& named) {
  Values row(clip_feature::kCount);
  for (const auto& [column, value] : named) row[column] = static_cast<float>(value);
  return row;
}

double db(double ratio) {
  return 10 * std::log10(ratio + 1e-4);
}

TEST_F(Reference, PausesAreTheLowestScoresBetweenSilentEnds) {
  const Pauses pauses = backend.find_pauses(batch(1, {{0, 4, 0, 2, 9, 1, 0}}),
                                            batch(1, {{-9, 3, 1, 3, 7, 3, -9}}), 0.5);
  expect_values(pauses.sounding, {{1, 5}});
  expect_values(pauses.weights, {{0, 1 / 3.F, 1 / 3.F, 1 / 3.F, 0, 0, 0}});
}

TEST_F(Reference, QuantilesLeaveOutTheFramesThatDoNotSound) {
  expect_values(
      backend.sounding_quantiles(batch(4, {{0, 0, 5, 2, 3, 8, 4, 6}}), batch(1, {{1, 3}}), 0.5),
      {{4, 6}});
}

TEST_F(Reference, BackgroundSignsOfEightFrames) {
  // The mean is 10. The 3% quantile is the lowest, and the 15% quantile the next.
  const Batch clip_features =
      backend.background_features({batch(1, {{0, 11, 1, 11, 2, 11, 11, 11, 22}}),
                                   batch(1, {{1, 8}}),
                                   batch(1, {{1, 1, 3}}),
                                   batch(1, {{1, 1, 0}}),
                                   batch(1, {{6, 10, 4}}),
                                   {1, 2},
                                   0.25});
  expect_values(clip_features,
                {features_with({{clip_feature::kOne, 1},
                                {clip_feature::kPausesDb, db(0.1)},
                                {clip_feature::kQuietDb, db(0.2)},
                                {clip_feature::kSteadyDb, db(0.5)},
                                {clip_feature::kSwellDb, db(10)},
                                {clip_feature::kFlutterDb, (db(10) + 40) / 2},
                                {clip_feature::kLogSeconds, std::log(2)},
                                {clip_feature::kPausesByLength, db(0.1) * std::log(2)},
                                {clip_feature::kSteadyByLength, db(0.5) * std::log(2)}})});
}

TEST_F(Reference, PitchSignsOfAGlideALeapAndAnOctave) {
  const std::vector<Index> pitches = {10, 12, 14, 34, 82};
  Matrix salience(5, 100);
  for (Index t = 0; t < 5; ++t) salience(t, pitches[t]) = 0.5F;
  salience(1, 12 + 48) = 0.4F;  // an octave is no rival
  salience(1, 12 + 16) = 0.25F;
  // The frames weigh 1, 1, 1, 1 and 4 eighths, so each of the four steps weighs one.
  const Batch clip_features =
      backend.pitch_features(backend.upload({salience}), batch(1, {{1, 1, 1, 1, 16}}), {1, 1});
  expect_values(clip_features,
                {features_with({{clip_feature::kGlide, 0.25 / 0.52},
                                {clip_feature::kSweep, std::log(0.5 / 8 + 0.002)},
                                {clip_feature::kCrest, std::log(5 * 20 / 64.0)},
                                {clip_feature::kRival, 0.25 / 8 / (0.5 * 7 / 8 + 0.001)},
                                {clip_feature::kLeaps, 0.125 / 0.52}})});
}

TEST_F(Reference, AShortClipFarAboveItsSteadyBackgroundIsTakenForClean) {
  VoiceWeights weights{};
  weights.background[clip_feature::kOne] = 1.5F;
  weights.speech[clip_feature::kOne] = std::log(3.0F);
  const auto clip_features = [](double seconds, std::map<Index, double> more = {}) {
    more.insert({{clip_feature::kOne, 1},
                 {clip_feature::kSteadyDb, -35},
                 {clip_feature::kLogSeconds, std::log(seconds)}});
    return features_with(more);
  };
  const auto judged = [&](double seconds, double odds, double allowed) {
    return clip_features(seconds, {{clip_feature::kVoiceDb, db(0.8)},
                                   {clip_feature::kTakenDb, db(0.2)},
                                   {clip_feature::kBackgroundDb, db(0.1)},
                                   {clip_feature::kBackgroundOdds, odds},
                                   {clip_feature::kSpeech, 0.75},
                                   {clip_feature::kAllowed, allowed}});
  };
  const auto both = [&](float energy) { return batch(1, {{energy}, {energy}}); };
  expect_values(backend.judge_voices(batch(1, {clip_features(8), clip_features(2)}),
                                     {both(10), both(8), both(2), both(1)}, weights),
                {judged(8, 1.5, 0.75), judged(2, kCleanOdds, 0)});
}

TEST_F(Reference, TraitsOfAPulseTrainOnTwoLines) {
  Matrix features(feature::kCount, 1);
  features(feature::kEnergy, 0) = 1;
  features(feature::kNoisiness, 0) = 0.3F;
  // The lines lie at 8 and 9 octaves, with a fifth and four fifths of the power.
  const Batch speech_features =
      backend.speech_features_of({.model = {batch(1, {{1, 2}}), batch(1, {{3, 1, 3, 1}}), 1},
                                  .features = backend.upload({features}),
                                  .groups = batch(2, {{1, 0}}),
                                  .levels = batch(1, {{4, 0, 4, 0}}),
                                  .energies = batch(1, {{10}}),
                                  .not_steady = batch(1, {{4}}),
                                  .not_held = batch(1, {{1}}),
                                  .hz = {206, 462},
                                  .periods = {1, 9}});
  const Values own = {0.3F,
                      0.6F,
                      0.9F,
                      0.2F,
                      0.8F,
                      0.4F,
                      std::log(0.6801F),
                      0.45F,
                      std::log(1.81F),
                      0.5F / 1.005F,
                      std::log(1.51F)};
  Values expected = own;  // its group holds it alone
  expected.insert(expected.end(), own.begin(), own.end());
  expected.push_back(1);
  expect_values(speech_features, {expected});
}

TEST_F(Reference, GroupingFindsWeightedMeansOfStandardFeatures) {
  // The weights are 3, 1, 2 and 2 eighths, so the mean is 7 and the variance 37.5.
  Matrix features(feature::kCount, 4);
  std::ranges::copy(Values{9, 1, 4, 4}, features.row(feature::kEnergy));
  std::ranges::copy(Values{0, 4, 13, 13}, features.row(feature::kRegister));
  const Batch table = backend.upload({features});
  const Batch grouping = backend.learn_groupings(table, {});
  const float scale = 1 / std::sqrt(37.5F);
  const Matrix found = backend.download(grouping)[0];
  const Values expected = {7, scale, -6 * scale, 6 * scale};
  for (Index row = 0; row < 4; ++row) EXPECT_NEAR(found(row, 0), expected[row], 1e-6) << row;
  // The centres are at 1 and 13.
  const auto low = [](float x) {
    return 1 / (1 + std::exp(3 * ((x - 1) * (x - 1) - (x - 13) * (x - 13)) / 144));
  };
  expect_values(backend.memberships_in(grouping, table).rows(0, 1),
                {{low(0), low(4), low(13), low(13)}});
  expect_values(backend.order_by_register(table).rows(2, 2), {{0, 0, 1, 0, 0, 0, 0, 1}});
}

TEST_F(Reference, TheHighestKeysWinAndANanLoses) {
  expect_values(
      backend.highest(batch(1, {{10}, {20}, {30}, {40}}), batch(1, {{NAN}, {1}, {5}, {1}}), 4, 3),
      {{30}, {20}, {40}});
}

TEST_F(Reference, RectifiedRowsKeepTheirSkewedSide) {
  expect_values(backend.rectify_rows(batch(2, {{1, 1, -2, 3, -1, -1}})), {{0, 0, 2, 3, 0, 0}});
}

TEST_F(Reference, StepsAndMomentsOfFourSamples) {
  const Steps steps = backend.measure_steps(batch(1, {{0, 2, 2, -1}, {1, 0, 3, 3}}), 2)[0];
  EXPECT_EQ(steps.products, (std::vector<std::vector<double>>{{13, 0}, {-2, 10}}));
  const auto [squares, peak, flat_at_peak] = steps.summaries[0][0];
  EXPECT_EQ(std::tuple(squares, peak, flat_at_peak), std::tuple(13, 2, 1));

  const Values values = {1, NAN, -3, 4};
  const Values mask = {1, 0, 1, 1};
  const Moments own = backend.moments({{{values.data(), 2, 2, 2}, mask.data()}})[0];
  EXPECT_EQ((std::vector{own.count, own.negatives, own.sum, own.squares, own.peak}),
            (std::vector<double>{3, 1, 2, 26, 4}));
}

}  // namespace
}  // namespace unweave
