#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "host/analysis/grouping/kmeans.hpp"
#include "host/analysis/grouping/memberships.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/backends.hpp"

namespace unweave {
namespace {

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
  const std::vector<Features> features = measure_features(
      backend, engine.state().workers, backend.reconstruct(model, {}), model, {bands, 0.032})[0];
  EXPECT_NEAR(features[0].pitch, std::log2(250 + 50), 1e-6);
  EXPECT_NEAR(features[0].energy + features[1].energy, 1, 1e-9);
  EXPECT_GT(features[0].steadiness, 0.99);
  EXPECT_LT(features[0].noisiness, 0.01);
  EXPECT_LT(features[1].steadiness, 0.25);
  EXPECT_GT(features[1].noisiness, 0.75);
  EXPECT_EQ(features[0].attack, 0);
  EXPECT_NEAR(features[1].attack, (8.0 - 1 - 1) / (8 + 1 + 1), 1e-9);
}

TEST(Memberships, AddUpToOneAndRunFromLowToHigh) {
  const Matrix memberships = group_by_features(
      {{.energy = 1, .pitch = 12}, {.energy = 1, .pitch = 7}, {.energy = 1, .pitch = 7.1}}, 2, 0);
  EXPECT_GT(memberships(1, 0), 0.9);
  EXPECT_GT(memberships(0, 1), 0.9);
  EXPECT_GT(memberships(0, 2), 0.9);
  for (Index k = 0; k < 3; ++k) EXPECT_FLOAT_EQ(memberships(0, k) + memberships(1, k), 1);
}

}  // namespace
}  // namespace unweave
