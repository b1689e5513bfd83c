#include <gtest/gtest.h>

#include <cmath>
#include <numeric>

#include "host/analysis/transforms/bands.hpp"
#include "host/analysis/transforms/filter_bank.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/overlap.hpp"
#include "host/core/arithmetic.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "tests/kernels/reference_fixture.hpp"
#include "tests/support/checks.hpp"

namespace unweave {
namespace {

TEST(Framing, FollowsTheSampleRate) {
  EXPECT_EQ(FramingChoice().at(16000).size(), 2048);
  EXPECT_EQ(FramingChoice().at(16000).hop, 512);
  EXPECT_EQ(FramingChoice().at(44100).size(), 5760);
  EXPECT_EQ(FramingChoice().at(48000).size(), 6144);
}

TEST(Bands, PoolOnlyAbove8Kilohertz) {
  EXPECT_EQ(pooled_bands(hann_framing(2048, 512), 16000).from_bins.outputs(), 0);
  const Bands bands = pooled_bands(hann_framing(6144, 1536), 48000);
  EXPECT_EQ(bands.centres[1024], 8000);
  EXPECT_NEAR(bands.size(), 1025 + 76, 1);  // log2(3) octaves of 48
  EXPECT_EQ(bands.from_bins.weights.size(), 3073);
  EXPECT_EQ(bands.to_bins.weights, std::vector<float>(3073, 1));
}

TEST_F(Reference, LogBandsLeaveNoBandEmptyAndNoBinOut) {
  const Bands bands = log_bands(hann_framing(1024, 512), 16000);
  EXPECT_NEAR(bands.centres[24], 100, 1e-9);
  const Batch flat = remap(backend, backend.filled({{1, 513}}, 1), bands.from_bins);
  const Matrix widths = backend.download(flat)[0];
  for (Index b = 1; b < bands.size(); ++b)
    EXPECT_NEAR(widths(0, b) / widths(0, b - 1), std::exp2(1.0 / 24), 1e-4);
  expect_values(remap(backend, backend.filled(flat.shapes(), 1), bands.to_bins), {Values(513, 1)});
}

TEST_F(Reference, TheFilterBankAloneReconstructsTo45Decibels) {
  const std::vector<Matrix> noise = random_matrices({{1, 4001}, {1, 4001}}, 1, -1);
  const Batch bands = split_into_subbands(backend, backend.upload(noise), 2);
  const auto back = backend.download(join_subbands(backend, bands, 2, shapes_of(noise)));
  for (int channel = 0; channel < 2; ++channel)
    EXPECT_GT(snr_db(back[channel].values, noise[channel].values), 45);
}

TEST_F(Reference, TheFilterBankPutsAToneInItsBand) {
  Values tone(4000);
  for (int i = 0; i < 4000; ++i) tone[i] = static_cast<float>(std::sin(2.0 * i));
  const std::vector<double> energy =
      energies(backend, split_into_subbands(backend, batch(1, {tone}), 1));
  EXPECT_GT(energy[2], 0.99 * std::accumulate(energy.begin(), energy.end(), 0.0));
}

TEST(CrossFade, TwoBlocksThatAgreeAddUpToTheirBitsAndOthersFollowTheSine) {
  Engine engine({.backend = "cpu"});
  Backend& backend = *engine.state().backend;
  for (const Index fade : {1, 2, 37}) {
    std::vector<Matrix> blocks(3, Matrix(1, fade));
    for (Index t = 0; t < fade; ++t) {
      blocks[0](0, t) = blocks[1](0, t) = std::sin(static_cast<float>(7 * t + 1));
      blocks[2](0, t) = 1;
    }
    const Batch signals = backend.upload(blocks);
    fade_ends(backend, signals, {{.out = true}, {.in = true}, {.in = true}}, fade);
    const std::vector<Matrix> faded = backend.download(signals);
    for (Index t = 0; t < fade; ++t) {
      EXPECT_EQ(faded[0](0, t) + faded[1](0, t), blocks[0](0, t)) << t;
      EXPECT_NEAR(faded[2](0, t), rising_fade(fade)[t], 1e-7) << t;
    }
  }
}

}  // namespace
}  // namespace unweave
