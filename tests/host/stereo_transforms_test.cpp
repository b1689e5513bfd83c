#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "host/analysis/transforms/cosine_packets.hpp"
#include "host/core/arithmetic.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "tests/host/separating_fixture.hpp"

namespace unweave {
namespace {

class EachTransform : public Separating, public testing::WithParamInterface<std::string> {};

TEST_P(EachTransform, InvertsTo100DecibelsInSinglePrecisionAtAnyLength) {
  Backend& backend = *engine.state().backend;
  const std::vector<Matrix> signals =
      random_matrices({{1, 1}, {1, 7}, {1, 1023}, {1, 1024}, {1, 1025}, {1, 70001}}, 1, -1);
  const Edit unchanged{[&](const Batch& x) { return copy_of(backend, x); },
                       [&](const Batch& x) { return backend.magnitudes(x, 1); }};
  for (const int rate : {8000, 44100}) {
    const Transform transform =
        TransformChoice{GetParam(), {GetParam() == "stft" ? 0.128 : 0.032}, 257}.at(rate);
    const std::vector<Matrix> back = backend.download(
        transform(backend, backend.upload(signals), unchanged, shapes_of(signals)));
    for (std::size_t i = 0; i < signals.size(); ++i)
      EXPECT_GT(snr_db(back[i].values, signals[i].values), 100) << rate << " " << signals[i].cols;
  }
}

INSTANTIATE_TEST_SUITE_P(Stereo, EachTransform, testing::ValuesIn(transform_names()),
                         [](const auto& info) { return info.param; });

/// The cost of every way to cover one block.
std::vector<float> every_cover(const Tree& costs, std::size_t level, std::size_t block) {
  std::vector<float> totals = {costs[level][block]};
  if (level == 0) return totals;
  for (const float left : every_cover(costs, level - 1, 2 * block)) {
    for (const float right : every_cover(costs, level - 1, 2 * block + 1))
      totals.push_back(left + right);
  }
  return totals;
}

TEST(BestBasis, CoversTheSignalOnceAndIsTheCheapestOfAll) {
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    Tree costs;
    for (Matrix& level : random_matrices({{1, 16}, {1, 8}, {1, 4}, {1, 2}, {1, 1}}, seed, -0.2F)) {
      for (float& cost : level.values) cost *= 16 / static_cast<float>(level.cols);
      costs.push_back(level.values);
    }
    const Tree chosen = best_basis(costs);
    float total = 0;
    std::vector<float> covered(16);
    for (std::size_t level = 0; level < costs.size(); ++level) {
      total = std::inner_product(costs[level].begin(), costs[level].end(), chosen[level].begin(),
                                 total);
      for (std::size_t leaf = 0; leaf < 16; ++leaf) covered[leaf] += chosen[level][leaf >> level];
    }
    EXPECT_EQ(covered, std::vector<float>(16, 1));
    const std::vector<float> all = every_cover(costs, 4, 0);
    ASSERT_EQ(all.size(), 677);
    EXPECT_NEAR(total, *std::min_element(all.begin(), all.end()), 1e-4);
  }
}

TEST_F(Separating, LocalCosinesKeepTheEnergyAtEveryBlockSize) {
  Backend& backend = *engine.state().backend;
  const Batch noise = backend.upload(random_matrices({{1, 1000}}, 1, -1));
  for (const Index size : {16, 64, 256}) {
    const Batch coefficients = backend.local_cosines(noise, cosine_blocks(size, 16, 256));
    EXPECT_NEAR(energies(backend, coefficients)[0], energies(backend, noise)[0], 1e-3);
  }
}

}  // namespace
}  // namespace unweave
