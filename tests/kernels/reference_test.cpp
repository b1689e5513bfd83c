// The reference against cases worked by hand, and against what theory promises.
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "host/analysis/factorization/fit.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "tests/kernels/reference_fixture.hpp"
#include "tests/support/checks.hpp"

namespace unweave {
namespace {

TEST_F(Reference, StftOfThreeSamples) {
  // The window is 0, ½, 1, ½, so the frames are 0 0 1 1 and 0 1 3 0.
  expect_values(backend.stft(batch(1, {{1, 2, 3}}), hann_framing(4, 2)),
                {{2, 0, -1, 1, 0, 0, 4, 0, -3, -1, 2, 0}});
}

TEST_F(Reference, StftPutsAToneInItsBin) {
  Values tone(300);
  for (int i = 0; i < 300; ++i)
    tone[i] = static_cast<float>(std::cos(std::numbers::pi * i * 7 / 30));
  const Batch spectra = backend.stft(batch(1, {tone}), hann_framing(60, 15));
  const Matrix v = backend.download(backend.magnitudes(spectra, 1))[0];
  for (Index f = 0; f < v.cols; ++f) {
    EXPECT_NEAR(v(10, f), f == 7 ? 15 : f == 6 || f == 8 ? 7.5 : 0, 1e-4) << f;
  }
}

TEST_F(Reference, StftInvertsAtAnyLength) {
  for (const Framing& framing : {hann_framing(32, 8), hann_framing(35, 26), hann_framing(16, 1)}) {
    for (Index length = 1; length < 80; ++length) {
      const std::vector<Matrix> signal = random_matrices({{1, length}}, 1, -1);
      const Batch spectra = backend.stft(backend.upload(signal), framing);
      expect_values(backend.istft(spectra, framing, {{1, length}}), {signal[0].values});
    }
  }
}

TEST_F(Reference, SpectrogramOperationsByHand) {
  expect_values(backend.magnitudes(batch(1, {{1, 2}, {-2, 4}}), 2), {{5}});
  BinMap map;
  map.add_output(1, {2, 10});
  expect_values(backend.map_bins(batch(1, {{1, 2, 3}}), map), {{34}});
  const Batch v = batch(1, {{1, 3}, {0, 0}});
  backend.normalize_mean(v);
  expect_values(v, {{0.5F, 1.5F}, {0, 0}});
  expect_values(backend.feature_maps(batch(2, {{2, 4, 1, 6}}), {1, 1}),
                {{4, 16, 1, 36}, {2, 16, 1, 24}, {4, 12, 1, 21}});
}

TEST_F(Reference, LagsMoveRightAndShiftsMoveUp) {
  // Lag 0 is 1 2 0 and lag 1 is 0 3 4. Shift 0 starts in frame 0, and shift 1 in frame 1.
  const Model model{batch(2, {{1, 2, 0, 0, 3, 4}}), batch(2, {{1, 0, 0, 0, 10, 0}}), 1, 2, 2};
  expect_values(backend.reconstruct(model, {}), {{1, 2, 0, 0, 13, 24, 0, 0, 30}});
}

TEST_F(Reference, GainsAndAttributionByHand) {
  const Model model{batch(2, {{1, 1, 3, 0}}), batch(2, {{1, 1}}), 2};
  expect_values(backend.reconstruct(model, batch(1, {{2, 0.5F}})), {{3.5F, 2}});
  expect_values(backend.attribute(batch(1, {{8, 5}}), model), {{7, 6}});
}

TEST_F(Reference, CostsByHand) {
  const auto cost = [&](Divergence divergence) {
    return backend.divergence({batch(1, {{4}}), divergence, batch(1, {{3}})}, batch(1, {{2}}))[0];
  };
  EXPECT_NEAR(cost(Divergence::euclidean), 3 * 2, 1e-6);
  EXPECT_NEAR(cost(Divergence::kl), 3 * (4 * std::numbers::ln2 - 2), 1e-6);
  EXPECT_NEAR(cost(Divergence::itakura_saito), 3 * (1 - std::numbers::ln2), 1e-6);
}

TEST_F(Reference, CostNeverRises) {
  const Batch v = backend.upload(random_matrices({{17, 13}}, 1));
  const Batch weights = backend.upload(random_matrices({{17, 13}}, 2));
  for (const auto divergence : {Divergence::euclidean, Divergence::kl, Divergence::itakura_saito}) {
    for (const Target& target : {Target{v, divergence}, Target{v, divergence, weights}}) {
      for (const ModelSize size : {ModelSize{4}, ModelSize{2, 3}, ModelSize{2, 3, 4}}) {
        const Model model = random_model(backend, v, size, 1, 0);
        double previous = costs(backend, target, model)[0];
        for (int iteration = 0; iteration < 40; ++iteration) {
          backend.update_factors(target, model, 1);
          const double cost = costs(backend, target, model)[0];
          ASSERT_LT(cost, previous);
          previous = cost;
        }
      }
    }
  }
}

TEST_F(Reference, EvidenceByHand) {
  const Batch log_odds = batch(2, {{0, 0, 0, 0}});
  backend.add_evidence(batch(1, {{1, 3}}), batch(2, {{1, 3}}), 0, batch(1, {{2}}), log_odds);
  expect_values(backend.logistic(log_odds), {{0.5F, 0.9F, 0.1F, 0.5F}});
  backend.add_evidence(batch(1, {{0}}), batch(1, {{7}}), 1.0F / 9, batch(1, {{-1}}), log_odds);
  expect_values(backend.logistic(log_odds), {{0.9F, 81.0F / 82, 0.5F, 0.9F}});
}

TEST_F(Reference, MasksByHand) {
  const Batch shares = batch(1, {{1, 0, 0}, {0, 0, 0}});
  backend.add_shares(batch(1, {{1, 1, 0}, {1, 3, 0}}), 2, {}, shares);
  expect_values(shares, {{1.5F, 0.25F, 0}, {0.5F, 0.75F, 0}});
  backend.make_masks(shares, 2, {.exponent = 2});
  expect_values(shares, {{0.9F, 0.1F, 0.5F}, {0.1F, 0.9F, 0.5F}});
  backend.make_masks(shares, 2, {.binary = true});
  expect_values(shares, {{1, 0, 1}, {0, 1, 0}});
  expect_values(backend.apply_masks(batch(1, {{1, 2, 3, 4}}), batch(1, {{2, 0.5F}})),
                {{2, 4, 1.5F, 2}});
}

TEST_F(Reference, ArithmeticByHand) {
  const Batch a = batch(2, {{1, 2, 3, 4}});
  const Batch b = batch(2, {{0, 1, 2, 1}});
  expect_values(backend.hadamard(a, b), {{0, 2, 6, 4}});
  const Batch twos = backend.filled({{2, 3}}, 2);
  expect_values(backend.row_sums(twos), {{6, 6}});
  expect_values(backend.column_sums(twos), {{4, 4, 4}});
  expect_values(backend.matmul(a, b, false), {{4, 3, 8, 7}});
  expect_values(backend.matmul(a, b, true), {{2, 4, 4, 10}});
  expect_values(backend.logarithm(batch(1, {{1, std::numbers::e_v<float>}})), {{0, 1}});
  EXPECT_EQ(backend.sums(a)[0], 10);
  backend.add_scaled(a, b, {-2}, -0.5F, a);
  expect_values(a, {{1, 0, -0.5F, 2}});
  const Batch rows = batch(3, {{3, 4, 1, 0, 5, 5}});
  backend.orthonormalize_rows(rows);
  expect_values(rows, {{0.6F, 0.8F, 0.8F, -0.6F, 0, 0}});
  expect_values(backend.resample(batch(1, {{1, 2}}), batch(1, {{1, 10, 100}}), {.up = 2}, {{1, 5}}),
                {{1, 10, 102, 20, 200}});
}

TEST_F(Reference, StatisticsByHand) {
  using Statistic = Filter::Statistic;
  const Batch v = batch(4, {{3, 9, 0, 6}});
  expect_values(backend.filter(v, {Statistic::mean}), {{5, 4, 5, 4}});
  expect_values(backend.filter(v, {Statistic::minimum}), {{3, 0, 0, 0}});
  expect_values(backend.filter(v, {Statistic::maximum}), {{9, 9, 9, 6}});
  expect_values(backend.filter(v, {Statistic::median}), {{3, 3, 6, 6}});
  expect_values(backend.filter(v, {Statistic::median, 1, Filter::Along::bins}), {{3, 9, 0, 6}});
  expect_values(backend.quantiles(v, 0.7), {{6}});
  // γ is 4 and 1. With no memory, ξ is 3 and 0, and s is 9/4 and 0.
  expect_values(
      backend.wiener_masks(batch(2, {{4, 6}}), batch(1, {{1}}), batch(2, {{0, 3}}), {2, 0, 0.1F}),
      {{9.0F / 13, 0.1F}});
}

TEST_F(Reference, LoudnessWeightsCompressEnergy) {
  const Batch weights = batch(1, {{1, 99}});
  backend.loudness_weights(weights, {1, 1}, 1);
  const double quiet = std::pow(1.05, 0.23) - std::pow(0.05, 0.23);
  const double loud = std::pow(99.05, 0.23) - std::pow(0.05, 0.23);
  const auto part = static_cast<float>(quiet / (quiet + loud));
  expect_values(weights, {{part, (1 - part) / 99}});
}

}  // namespace
}  // namespace unweave
