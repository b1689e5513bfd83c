#include <gtest/gtest.h>

#include "host/transforms/bands.hpp"
#include "host/transforms/framing.hpp"

namespace unweave {
namespace {

TEST(Framing, FollowsTheSampleRate) {
  EXPECT_EQ(choose_framing({}, 16000).size(), 2048);
  EXPECT_EQ(choose_framing({}, 16000).hop, 512);
  EXPECT_EQ(choose_framing({}, 44100).size(), 5760);
  EXPECT_EQ(choose_framing({}, 48000).size(), 6144);
}

TEST(Bands, PoolOnlyAbove8Kilohertz) {
  EXPECT_EQ(pooled_bands(hann_framing(2048, 512), 16000).from_bins.outputs(), 0);
  const Bands bands = pooled_bands(hann_framing(6144, 1536), 48000);
  EXPECT_EQ(bands.centres[1024], 8000);
  EXPECT_NEAR(bands.size(), 1025 + 76, 1);  // log2(3) octaves of 48
  EXPECT_EQ(bands.from_bins.weights.size(), 3073);
  EXPECT_EQ(bands.to_bins.weights, std::vector<float>(3073, 1));
}

}  // namespace
}  // namespace unweave
