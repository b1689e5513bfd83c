#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/factorization/features.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/backends.hpp"
#include "host/methods/nmf/memberships.hpp"
#include "kernels/cpu/kmeans.hpp"

namespace unweave {
namespace {

using cpu::Point;
using cpu::weighted_kmeans;

TEST(Kmeans, FindsWeightedMeans) {
  std::vector<Point> centres =
      weighted_kmeans({{0}, {1}, {10}, {14}, {500}}, {3, 1, 1, 1, 0}, 2, 0);
  std::sort(centres.begin(), centres.end());
  EXPECT_EQ(centres, (std::vector<Point>{{0.25}, {12}}));
}

TEST(Features, TellAHeldLowLineFromADecayingBurst) {
  Engine engine({.backend = "reference"});
  Backend& backend = *engine.state().backend;
  const Bands bands = pooled_bands(hann_framing(256, 64), 2000);
  Matrix templates(2, bands.size());
  Matrix activations(2, 40);
  templates(0, 32) = 50;
  std::fill_n(activations.row(0), 40, 1.0F);
  std::fill_n(templates.row(1), bands.size(), 1.0F);
  activations(1, 20) = 2;
  activations(1, 21) = 1;
  const Model model{backend.upload({templates}), backend.upload({activations}), 2};
  const Matrix features = backend.download(
      measure_features(backend, backend.reconstruct(model, {}), model, {bands, 0.032}))[0];
  using namespace feature;
  EXPECT_NEAR(features(kRegister, 0), std::log2(250 + 50), 1e-6);
  EXPECT_NEAR(features(kEnergy, 0) + features(kEnergy, 1), 1, 1e-6);
  EXPECT_GT(features(kSteadiness, 0), 0.99);
  EXPECT_LT(features(kNoisiness, 0), 0.01);
  EXPECT_LT(features(kSteadiness, 1), 0.25);
  EXPECT_GT(features(kNoisiness, 1), 0.75);
  EXPECT_EQ(features(kAttack, 0), 0);
  EXPECT_NEAR(features(kAttack, 1), (8.0 - 1 - 1) / (8 + 1 + 1), 1e-6);
}

TEST(Memberships, AddUpToOneAndRunFromLowToHigh) {
  Engine engine({.backend = "reference"});
  Backend& backend = *engine.state().backend;
  Matrix features(feature::kCount, 3);
  std::fill_n(features.row(feature::kEnergy), 3, 1.0F);
  std::ranges::copy(std::vector{12.0F, 7.0F, 7.1F}, features.row(feature::kRegister));
  const Matrix memberships = backend.download(
      group_by_features(backend, backend.upload({features}), grouping_rule(2, 0)))[0];
  EXPECT_GT(memberships(1, 0), 0.9);
  EXPECT_GT(memberships(0, 1), 0.9);
  EXPECT_GT(memberships(0, 2), 0.9);
  for (Index k = 0; k < 3; ++k) EXPECT_FLOAT_EQ(memberships(0, k) + memberships(1, k), 1);
}

}  // namespace
}  // namespace unweave
