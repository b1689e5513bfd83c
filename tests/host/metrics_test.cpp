#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "host/diagnostics/synthetic.hpp"
#include "host/scoring/metrics/assignment.hpp"
#include "kernels/random.hpp"
#include "tests/support/checks.hpp"
#include "unweave/unweave.hpp"

namespace unweave {
namespace {

using Stems = std::vector<Stem>;

Stem noise(std::uint64_t seed, int channels = 1) {
  Stem stem{std::to_string(seed),
            {8000, channels, std::vector<float>(std::size_t{6000} * channels)}};
  for (std::size_t i = 0; i < stem.audio.samples.size(); ++i)
    stem.audio.samples[i] = random_unit(seed, i) - 0.5F;
  return stem;
}

Stem tone(double hz) {
  Stem stem = noise(0);
  for (Index i = 0; i < 6000; ++i)
    stem.audio.samples[i] = static_cast<float>(std::sin(hz * static_cast<double>(i) / 1273));
  return stem;
}

Stem plus(Stem stem, float gain, const Stem& other, std::size_t delay = 0) {
  for (std::size_t i = delay; i < stem.audio.samples.size(); ++i)
    stem.audio.samples[i] += gain * other.audio.samples[i - delay];
  return stem;
}

Stem panned(const Stem& mono, float left, float right) {
  Stem stereo{mono.name, {8000, 2, {}}};
  for (const float x : mono.audio.samples)
    stereo.audio.samples.insert(stereo.audio.samples.end(), {left * x, right * x});
  return stereo;
}

std::vector<Score> scores_of_three(int channels, const EvaluationOptions& options = {}) {
  const Stems truth = {noise(0, channels), noise(1, channels), noise(2, channels)};
  Stems estimates;
  for (const int j : {2, 0, 1}) {
    const Stem leaky = plus(truth[j], 0.1F * static_cast<float>(j + 1), truth[(j + 1) % 3]);
    estimates.push_back(plus(plus(leaky, 0.2F, noise(10 + j, channels)), 0.4F, truth[j], 3));
  }
  return evaluate(truth, estimates, options);
}

// The expected values are those of mir_eval 0.8 on the same signals.
TEST(Scoring, MatchesMirEvalAsSourcesAndAsImages) {
  const double sources[3][3] = {
      {13.9681, 18.5726, 15.8747}, {11.9608, 14.1307, 16.1787}, {9.9592, 11.1934, 16.344}};
  const double images[3][4] = {{6.7847, 17.4408, 17.5525, 7.7593},
                               {6.1759, 13.9661, 17.8718, 7.5972},
                               {5.3721, 11.3398, 17.9506, 7.3872}};
  const std::vector<Score> mono = scores_of_three(1);
  const std::vector<Score> stereo = scores_of_three(2);
  for (int j = 0; j < 3; ++j) {
    EXPECT_EQ(mono[j].estimate, mono[j].reference);
    EXPECT_EQ(stereo[j].estimate, stereo[j].reference);
    const std::array ratios = {&Score::sdr, &Score::sir, &Score::sar, &Score::isr};
    for (int k = 0; k < 3; ++k) EXPECT_NEAR(mono[j].*ratios[k], sources[j][k], 1e-3);
    for (int k = 0; k < 4; ++k) EXPECT_NEAR(stereo[j].*ratios[k], images[j][k], 1e-3);
  }
  EXPECT_EQ(scores_of_three(2, {.threads = 1})[1].sar, stereo[1].sar);
}

// The expected values are those of museval 0.4.1 on the same signals.
TEST(Scoring, MatchesMusevalFrameByFrame) {
  const double expected[6][4] = {
      {6.7611, 7.7408, 17.2856, 17.1869}, {6.1286, 7.5721, 13.8444, 17.4466},
      {5.3858, 7.3583, 11.2947, 17.6244}, {6.8065, 7.7397, 17.2713, 16.9764},
      {6.1731, 7.5834, 13.8232, 17.3084}, {5.3684, 7.3906, 11.2029, 17.3386}};
  const std::vector<Score> scores =
      scores_of_three(2, {.frame_seconds = 0.4, .hop_seconds = 0.3, .museval = true});
  ASSERT_EQ(scores.size(), 6);
  const std::array ratios = {&Score::sdr, &Score::isr, &Score::sir, &Score::sar};
  for (int n = 0; n < 6; ++n) {
    for (int k = 0; k < 4; ++k) EXPECT_NEAR(scores[n].*ratios[k], expected[n][k], 1e-3);
  }
}

TEST(Scoring, HalfTheReferenceIsSixDecibelsAsAnImageAndUnboundedAsASource) {
  for (const Stem& reference : {noise(1), tone(440)}) {
    const Stems truth = {reference};
    const Stems half = {plus(reference, -0.5F, reference)};
    const Score image = evaluate(truth, half, {.variant = "images"})[0];
    EXPECT_NEAR(image.sdr, 6.0206, 1e-4);
    const Score source = evaluate(truth, half)[0];
    EXPECT_EQ(source.variant, "sources");
    EXPECT_EQ(source.sdr, INFINITY);
    EXPECT_EQ(source.si_sdr, INFINITY);
    expect_mentions(source.note, {"sdr is +inf"});
  }
}

TEST(Scoring, ASilentReferenceCostsNoOtherItsScore) {
  const Stem silence = plus(noise(5), -1, noise(5));
  const Stems estimates = {plus(noise(2), 0.1F, noise(1)), noise(7),
                           plus(noise(1), 0.1F, noise(2))};
  const std::vector<Score> scores = evaluate(Stems{noise(1), silence, noise(2)}, estimates);
  EXPECT_TRUE(std::isnan(scores[1].sdr));
  EXPECT_EQ(scores[1].note, "the reference is silent");
  EXPECT_EQ(scores[1].estimate, "7");
  EXPECT_NEAR(scores[0].si_sdr, 20, 0.3);
  EXPECT_NEAR(scores[2].sir, 20, 0.6);
  expect_mentions(evaluate(Stems{noise(1)}, Stems{silence})[0].note, {"estimate is silent"});
  EXPECT_TRUE(std::isnan(evaluate(Stems{silence}, Stems{silence})[0].sir));
}

TEST(Scoring, AFaintLeakGoesToTheSilentReference) {
  const Stem silence = plus(noise(5), -1, noise(5));
  const Stems estimates = {plus(silence, 1e-3F, noise(1)), plus(noise(1), 0.1F, noise(2)),
                           noise(2)};
  EXPECT_EQ(evaluate(Stems{noise(1), noise(2), silence}, estimates)[0].estimate, "1");
  const Score lost = evaluate(Stems{noise(1)}, Stems{silence})[0];
  EXPECT_EQ(lost.sdr, -INFINITY);
  EXPECT_EQ(lost.si_sdr, -INFINITY);
}

TEST(Scoring, SingularReferencesAreScoredWithANote) {
  const auto leaking = [](const Stems& truth) {
    return evaluate(truth, Stems{plus(truth[1], 0.1F, truth[0]), plus(truth[0], 0.1F, truth[1])});
  };
  Stems tones = {tone(440), tone(1000)};
  for (Stem& stem : tones) {
    for (Index i = 0; i < 6000; ++i)
      stem.audio.samples[i] *=
          static_cast<float>(std::pow(std::sin(static_cast<double>(i) / 1910), 4));
  }
  const Score of_tones = leaking(tones)[0];
  EXPECT_NEAR(of_tones.sir, 20, 0.1);
  expect_mentions(of_tones.note, {"singular", "1e-"});

  const Score of_panned = leaking({panned(noise(1), 0.6F, 0.8F), panned(noise(2), 0.8F, 0.6F)})[0];
  EXPECT_NEAR(of_panned.sdr, 20, 0.3);
  expect_mentions(of_panned.note, {"panning"});

  const Score of_copies = leaking({panned(noise(1), 0.6F, 0.8F), panned(noise(1), 0.8F, -0.6F)})[0];
  EXPECT_NEAR(of_copies.sdr, 20, 0.01);
  expect_mentions(of_copies.note, {"singular"});
}

TEST(Scoring, PlainMeasuresMatchSumsWorkedByHand) {
  const auto stem = [](std::vector<float> samples) {
    return Stem{"", {8000, 1, std::move(samples)}};
  };
  const Stems truth = {stem({2, 0, 0, 0}), stem({0, 1, 0, 0})};
  const Stems estimates = {stem({1, 0.25, 0, 0}), stem({1, 0.75, 0, 0})};
  const Score score = evaluate(truth, estimates, {.taps = 1})[0];
  EXPECT_NEAR(score.si_sdr, 10 * std::log10(16), 1e-9);
  EXPECT_NEAR(score.sdr, score.si_sdr, 1e-9);
  EXPECT_NEAR(score.si_sdr_gain, 10 * std::log10(4), 1e-9);
  EXPECT_NEAR(score.isnr, -10 * std::log10(1.0625), 1e-9);
  EXPECT_NEAR(score.morita, 100 - 100 * (1.25 / 4) / 2, 1e-9);
}

TEST(Scoring, LoudnessErrorIsZeroForSilenceAndCompressesAGain) {
  const auto error = [](float gain) {
    return evaluate(Stems{noise(1)}, Stems{plus(noise(1), gain - 1, noise(1))}, {.taps = 1})[0]
        .loudness_error;
  };
  EXPECT_NEAR(error(0), 0, 1e-6);
  // Far above the threshold it is 2^0.46 − 1, and the threshold can only raise it.
  EXPECT_GT(error(2), 20 * std::log10(std::pow(2, 0.46) - 1));
  EXPECT_LT(error(2), -5);
}

TEST(Scoring, FramesKeepTheOrderOfTheWholeTrack) {
  Stems truth = {noise(1), noise(2)};
  std::fill_n(truth[1].audio.samples.begin(), 2000, 0.0F);
  const Stems estimates = {plus(truth[1], 0.1F, truth[0]), plus(truth[0], 0.1F, truth[1])};
  const std::vector<Score> scores = evaluate(truth, estimates, {.taps = 8, .frame_seconds = 0.25});
  ASSERT_EQ(scores.size(), 6);
  EXPECT_EQ(scores[1].note, "the reference is silent");
  EXPECT_EQ(scores[5].start, 0.5);
  EXPECT_EQ(scores[5].estimate, "2");
  EXPECT_NEAR(scores[5].sdr, 20, 0.5);
  const std::vector<Score> summary = summarize(scores);
  ASSERT_EQ(summary.size(), 2);
  EXPECT_NEAR(summary[0].sdr,
              (std::max(scores[2].sdr, scores[4].sdr) + (scores[3].sdr + scores[5].sdr) / 2) / 2,
              1e-9);
}

TEST(Scoring, MusevalLeavesOutAFrameInWhichAnyStemIsSilent) {
  const Stem silence = plus(noise(5), -1, noise(5));
  Stems truth = {noise(1), noise(2), silence};
  const Stems estimates = {plus(noise(1), 0.1F, noise(2)), plus(noise(2), 0.1F, noise(1)), silence};
  std::fill_n(truth[1].audio.samples.begin(), 2000, 0.0F);
  const std::vector<Score> scores =
      evaluate(truth, estimates, {.taps = 8, .frame_seconds = 0.25, .museval = true});
  ASSERT_EQ(scores.size(), 9);
  EXPECT_TRUE(std::isnan(scores[0].sdr));
  expect_mentions(scores[0].note, {"any stem is silent"});
  // The third is silent throughout, and costs the others nothing.
  EXPECT_NEAR(scores[3].sdr, 20, 0.5);
  EXPECT_EQ(scores[5].note, "the reference is silent");
  EXPECT_THROW(evaluate(truth, estimates, {.variant = "sources", .museval = true}), UsageError);

  const Stems opposed = {panned(noise(1), 1, -1), panned(noise(2), 1, 1)};
  const Stems one_lost = {plus(opposed[0], 0.1F, opposed[1]), panned(silence, 1, 1)};
  const std::vector<Score> kept = evaluate(opposed, one_lost, {.taps = 8, .museval = true});
  EXPECT_NEAR(kept[0].sdr, 20, 0.5);
  expect_mentions(kept[1].note, {"the estimate is silent"});
}

TEST(Assignment, MatchesExhaustiveSearch) {
  for (int seed = 0; seed < 200; ++seed) {
    const Index size = 1 + seed % 6;
    Eigen::MatrixXd gains(size, size);
    for (Index i = 0; i < gains.size(); ++i) gains(i) = std::floor(9 * random_unit(seed, i)) - 4;
    const auto total = [&](const std::vector<Index>& order) {
      double sum = 0;
      for (Index row = 0; row < size; ++row) sum += gains(row, order[row]);
      return sum;
    };
    std::vector<Index> order(size);
    std::iota(order.begin(), order.end(), 0);
    const std::vector<Index> found = best_assignment(gains);
    ASSERT_TRUE(std::is_permutation(order.begin(), order.end(), found.begin()));
    do ASSERT_GE(total(found), total(order));
    while (std::next_permutation(order.begin(), order.end()));
  }
}

TEST(Disjointness, TonesAreDisjointInEveryTransformButTime) {
  Engine engine({.backend = "cpu"});
  const Stems stems = {panned(tone(400), 1, 0.5), panned(tone(2100), 0.5, 1)};
  for (const Disjointness& result : measure_disjointness(
           engine, stems, {{"time", "stft", "mdct", "cp1", "cp2", "erb", "bark"}, {256}})) {
    if (result.transform == "time") {
      // The larger of two independent squared sines has the mean ½ + 2/π².
      EXPECT_NEAR(result.wdo, 400 / std::pow(std::numbers::pi, 2), 0.5);
      EXPECT_NEAR(result.psr, 50 + result.wdo / 2, 0.5);
    } else {
      EXPECT_GT(result.wdo, 99.5) << result.transform;
      EXPECT_GT(result.ratio_gain, 25) << result.transform;
    }
  }
}

TEST(Disjointness, TheStereoFilterCancelsWhatNoMaskCan) {
  for (const char* backend : {"reference", "cpu"}) {
    Engine engine({.backend = backend});
    const auto measured = [&](const Stems& stems, const char* transform = "stft") {
      return measure_disjointness(engine, stems, {{transform}, {64}})[0];
    };
    const Stems apart = {panned(noise(1), 0.6F, 0.8F), panned(noise(2), 0.8F, -0.2F)};
    EXPECT_LT(measured(apart).ratio_sdr, 7);
    EXPECT_GT(measured(apart).wiener_sdr, 60);
    EXPECT_TRUE(std::isnan(measured(apart, "mdct").wiener_sdr));
    EXPECT_TRUE(std::isnan(measured({noise(1), noise(2)}).wiener_gain));

    // Where direction tells nothing, it is the ratio mask.
    for (const Stems& alike : {Stems{panned(noise(1), 1, 1), panned(noise(2), 0.5, 0.5)},
                               Stems{noise(1, 2), noise(2, 2)}}) {
      const Disjointness result = measured(alike);
      EXPECT_NEAR(result.wiener_sdr, result.ratio_sdr, 0.01);
      EXPECT_NEAR(result.wiener_gain, result.ratio_gain, 0.01);
    }
  }
}

TEST(Disjointness, LongStemsGoInPassesWhoseRatioMasksKnowAllTheSources) {
  Engine engine({.backend = "cpu"});
  // Copies at gains of 1, 2 and 3 have the masks 1/14, 4/14 and 9/14 of 6 times the signal.
  Stems stems;
  double expected = 0;
  for (const int gain : {1, 2, 3}) {
    stems.push_back(
        {std::to_string(gain), {8000, 1, random_matrices({{1, 500'000}}, 1, -1)[0].values}});
    for (float& sample : stems.back().audio.samples) sample *= static_cast<float>(gain);
    expected -= 20 * std::log10(std::abs(6.0 * gain / 14 - 1)) / 3;
  }
  for (const Disjointness& result : measure_disjointness(engine, stems, {{"time", "stft"}, {64}}))
    EXPECT_NEAR(result.ratio_sdr, expected, 1e-3) << result.transform;
}

TEST(Directions, OfALongRecordingAreThoseOfAllItsBlocks) {
  Engine engine({.backend = "cpu"});
  Audio audio = synthetic_panorama(8000, 600'000, {20});
  const Audio later = synthetic_panorama(8000, 600'000, {70});
  audio.samples.insert(audio.samples.end(), later.samples.begin(), later.samples.end());
  const Directions found = find_directions(engine, audio);
  ASSERT_EQ(found.angles.size(), 2U);
  EXPECT_NEAR(found.angles[0], 20, 0.5);
  EXPECT_NEAR(found.angles[1], 70, 0.5);
  EXPECT_EQ(found.obstacle, "");
}

TEST(Disjointness, OneOfTwoCopiesTakesEverything) {
  Engine engine({.backend = "cpu"});
  const Stems stems = {noise(1), plus(noise(1), -0.5, noise(1))};
  const Disjointness result = measure_disjointness(engine, stems, {{"stft"}, {64}})[0];
  EXPECT_NEAR(result.psr, 50, 1e-3);
  EXPECT_NEAR(result.wdo, 75.0 / 2, 1e-3);
  EXPECT_NEAR(result.binary_sdr, 6.0206 / 2, 1e-3);
  // The ratio masks are 0.8 and 0.2 of 1.5 times the signal.
  EXPECT_NEAR(result.ratio_sdr, (20 * std::log10(5) + 20 * std::log10(2.5)) / 2, 1e-3);
}

}  // namespace

}  // namespace unweave
