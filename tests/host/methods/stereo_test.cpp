#include <gtest/gtest.h>

#include <cmath>

#include "host/analysis/transforms/transform.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "host/methods/stereo/mixing_directions.hpp"
#include "tests/host/separating_fixture.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Angles = std::vector<double>;

constexpr Index kFrames = 5 * Index{kRate};

std::vector<std::string> stereo_methods() {
  return {"method=spatial", "method=angle-mask", "method=level-ratio",
          "method=bin-ica", "method=level-ica",  "method=pseudo-inverse"};
}

/// The SDR of a stem against voice j at its angle.
double image_sdr(const Stem& stem, std::uint64_t j, double angle) {
  const Direction a = direction_at(angle);
  std::vector<float> image;
  for (const float sample : synthetic_voice(kRate, stem.audio.frames(), j))
    image.insert(image.end(), {a.left * sample, a.right * sample});
  return snr_db(stem.audio.samples, image);
}

class Stereo : public Separating {
 protected:
  void expect_separates(const Angles& angles, const std::string& settings, double least_sdr,
                        Index frames = kFrames) {
    const Separation separation =
        expect_stems_add_up(synthetic_panorama(kRate, frames, angles), settings);
    ASSERT_EQ(separation.angles.size(), angles.size()) << testing::PrintToString(separation.angles);
    for (std::size_t j = 0; j < angles.size(); ++j) {
      EXPECT_NEAR(separation.angles[j], angles[j], 0.5) << settings;
      EXPECT_GT(image_sdr(separation.stems[j], j, angles[j]), least_sdr) << settings;
    }
  }

  void expect_refused(const Audio& audio, const std::string& settings, const std::string& cause) {
    expect_error<InputError>([&] { engine.separate(audio, settings_of(settings)); }, {cause});
  }

  Audio trio = synthetic_panorama(kRate, kFrames, {15, 45, 75});
};

TEST_F(Stereo, SourcesAreCountedAndOrderedFromLeftToRight) {
  expect_separates({0, 90}, "sources=auto", 50);
  expect_separates({15, 45, 75}, "sources=auto", 15);
  expect_separates({10, 33, 56, 80}, "sources=auto", 10);
}

TEST_F(Stereo, SourcesInAntiPhaseAreFound) {
  expect_separates({-40, 20, 65}, "sources=auto", 15);
  expect_separates({10, 60, 120}, "method=angle-mask sources=3", 8);
}

TEST_F(Stereo, AnOffsetIsNoSource) {
  for (std::size_t i = 0; i < trio.samples.size(); ++i)
    trio.samples[i] += i % 2 == 0 ? 0.02F : -0.01F;
  EXPECT_EQ(expect_stems_add_up(trio, "method=pseudo-inverse sources=auto").angles.size(), 3);
}

TEST_F(Stereo, ALateSourceInOneChannelIsFound) {
  constexpr Index kLong = 6 * kFrames;
  for (const double other : {20, 90}) {
    Audio call = synthetic_panorama(kRate, kLong, {other});
    const std::vector<float> late = synthetic_voice(kRate, kLong / 8, 1);
    for (std::size_t i = 0; i < late.size(); ++i)
      call.samples[2 * (kLong - late.size() + i)] += 2 * late[i];
    const Angles angles = expect_stems_add_up(call, "method=pseudo-inverse sources=auto").angles;
    ASSERT_EQ(angles.size(), 2);
    EXPECT_EQ(angles[0], 0);
  }
}

TEST_F(Stereo, IcaEndsWhereTheReferenceDoes) {
  const std::vector<float> noise = random_matrices({{1, 2 * kFrames}}, 1, -1)[0].values;
  for (std::size_t i = 0; i < noise.size(); ++i) trio.samples[i] += 0.05F * noise[i];
  const Settings settings = settings_of("method=bin-ica angles=15,45,75 window=128 hop=64");
  EXPECT_GT(
      snr_db(engine.separate(trio, settings).stems[0].audio.samples,
             Engine({.backend = "reference"}).separate(trio, settings).stems[0].audio.samples),
      60);
}

TEST_F(Stereo, EachPapersMethodSeparatesAndAddsUp) {
  for (const std::string& transform : transform_names())
    expect_separates({15, 45, 75}, "method=angle-mask sources=3 transform=" + transform, 5);
  expect_separates({15, 45, 75}, "method=level-ratio sources=3", 8);
  expect_separates({15, 45, 75}, "method=level-ica sources=3", 8);
  expect_separates({15, 45, 75}, "method=bin-ica sources=3", 4);
  expect_separates({15, 75}, "method=pseudo-inverse", 50);
  for (const std::string method :
       {"angle-mask", "level-ratio", "bin-ica", "pseudo-inverse", "level-ica"})
    expect_stems_add_up(trio, "sources=3 preset=paper method=" + method);
}

TEST_F(Stereo, BlocksOfALongClipKeepEachSourceInItsStem) {
  expect_separates({15, 45, 75}, "method=spatial sources=3 rounds=1", 15, 25 * Index{kRate} + 1);
}

TEST_F(Stereo, GivenAnglesWorkOnClipsOfAnyLength) {
  for (const std::string& method : stereo_methods()) {
    for (const std::vector<float>& samples :
         {std::vector<float>{1, 0, 0, 1, 0, 0},
          std::vector<float>(trio.samples.begin(), trio.samples.begin() + 600)})
      EXPECT_EQ(expect_stems_add_up({kRate, 2, samples}, method + " angles=70,10,40").angles,
                (Angles{10, 40, 70}));
  }
}

TEST_F(Stereo, ADirectionWithoutAStemJoinsTheNearest) {
  const Separation separation = expect_stems_add_up(trio, "");
  EXPECT_EQ(separation.method, "spatial");
  EXPECT_EQ(separation.stems.size(), 2);
}

TEST_F(Stereo, WhatAMaskDropsCanBeAStem) {
  const Separation separation =
      expect_stems_add_up(trio, "method=angle-mask angles=15,75 width=20 remainder=stem");
  ASSERT_EQ(separation.stems.back().name, "remainder");
  EXPECT_GT(image_sdr(separation.stems.back(), 1, 45), 6);
}

TEST_F(Stereo, InputWithoutEnoughDirectionsIsRefusedWithItsCause) {
  for (const std::string& method : stereo_methods()) {
    expect_refused(synthetic_mixture(kRate, 4000), method, "needs two channels, and it has 1");
    expect_refused(synthetic_mixture(kRate, 4000, 6), method, "needs two channels, and it has 6");
    expect_refused(synthetic_panorama(kRate, 4000, {45}), method, "identical");
    expect_refused(synthetic_panorama(kRate, 4000, {-45}), method, "identical");
    expect_refused(trio, method + " sources=4", "3 directions");
  }
}

TEST_F(Stereo, AutoSaysWhichMethodItTakesAndWhy) {
  const auto expect_choice = [&](const Audio& audio, const std::string& settings,
                                 const std::string& method, const std::string& reason) {
    const Separation separation = expect_stems_add_up(audio, settings + " iterations=3");
    EXPECT_EQ(separation.method, method);
    expect_mentions(separation.reason, {reason});
  };
  expect_choice(trio, "sources=3", "spatial", "3 distinct directions");
  expect_choice(trio, "sources=4", "speech", "3 distinct directions for 4 sources");
  expect_choice(trio, "restarts=2", "spatial", "does without --restarts");
  expect_choice(synthetic_panorama(kRate, 8000, {45}), "sources=3", "speech", "identical");
  Audio delayed{kRate, 2, {}};
  const std::vector<float> drums = synthetic_drums(kRate, 16000);
  for (std::size_t i = 1; i < drums.size(); ++i)
    delayed.samples.insert(delayed.samples.end(), {drums[i], drums[i - 1]});
  expect_choice(delayed, "", "array", "0.13 ms apart");
  expect_choice({kRate, 2, random_matrices({{1, 16000}}, 1, -1)[0].values}, "", "nmf", "blurred");
}

TEST_F(Stereo, NeitherBatchNorThreadsChangeABit) {
  const std::vector<Audio> clips = {trio, synthetic_panorama(kRate, 9000, {45}),
                                    synthetic_panorama(kRate, 20000, {20, 60}),
                                    synthetic_panorama(kRate, 30000, {5, 40, 80})};
  const Settings settings = settings_of("sources=auto iterations=5");
  const std::vector<Separation> together = engine.separate(clips, settings);
  Engine single({.backend = "cpu", .threads = 1});
  for (std::size_t i = 0; i < clips.size(); ++i)
    EXPECT_EQ(single.separate(clips[i], settings).stems[1].audio.samples,
              together[i].stems[1].audio.samples);
}

}  // namespace
}  // namespace unweave
