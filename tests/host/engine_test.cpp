// What the stems promise, for awkward input too.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "host/diagnostics/synthetic.hpp"
#include "tests/host/separating_fixture.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

TEST_F(Separating, MelodyAndDrumsComeApartAtAnyRate) {
  for (const int rate : {8000, 44100}) {
    const Index frames = 4 * Index{rate};
    const Separation separation = expect_stems_add_up(synthetic_mixture(rate, frames), "");
    EXPECT_GT(snr_db(separation.stems[0].audio.samples, synthetic_melody(rate, frames)), 12);
    EXPECT_GT(snr_db(separation.stems[1].audio.samples, synthetic_drums(rate, frames)), 10);
  }
}

TEST_F(Separating, EveryRateChannelCountAndMaskAddsUp) {
  expect_stems_add_up(synthetic_mixture(44101, 9000, 2), "method=nmf mask=binary");
  expect_stems_add_up(synthetic_mixture(96000, 9000, 6), "method=nmf sources=5");
  expect_stems_add_up(synthetic_mixture(1, 50), "method=nmf");
  expect_stems_add_up(synthetic_mixture(kRate, 3000), "window=301 hop=200 components=2");
}

TEST_F(Separating, AStemThatIsNotFiniteIsAnError) {
  // The stems of such noise peak above it.
  Audio loudest{kRate, 1, random_matrices({{1, kRate}}, 1, -1)[0].values};
  for (float& sample : loudest.samples)
    sample = std::copysign(std::numeric_limits<float>::max(), sample);
  expect_error<InputError>([&] { engine.separate(loudest, settings_of("method=nmf")); },
                           {"its stem source_", "beyond the range of a float"});
}

TEST_F(Separating, ChannelsInAntiPhaseDoNotCancel) {
  const Audio mono = synthetic_mixture(kRate, 16000);
  Audio stereo{kRate, 2, {}};
  for (const float sample : mono.samples)
    stereo.samples.insert(stereo.samples.end(), {sample, -sample});
  const Settings settings = settings_of("method=nmf iterations=20");
  const std::vector<float> both = engine.separate(stereo, settings).stems[0].audio.samples;
  std::vector<float> left;
  for (std::size_t i = 0; i < both.size(); i += 2) left.push_back(both[i]);
  EXPECT_GT(snr_db(left, engine.separate(mono, settings).stems[0].audio.samples), 60);
}

TEST_F(Separating, SilenceStaysSilentWithEachDivergence) {
  Audio gap{kRate, 1, synthetic_melody(kRate, 3 * Index{kRate})};
  std::fill_n(gap.samples.begin() + kRate, kRate, 0.0F);
  const Audio zeros{kRate, 1, std::vector<float>(kRate)};
  for (const std::string divergence : {"divergence=kl", "divergence=euclidean", "divergence=is"}) {
    for (const Stem& stem : expect_stems_add_up(gap, divergence).stems) {
      const auto middle = stem.audio.samples.begin() + kRate + 1024;
      EXPECT_TRUE(std::all_of(middle, middle + kRate - 2048, [](float x) { return x == 0; }));
    }
    for (const Stem& stem : engine.separate(zeros, settings_of(divergence)).stems) {
      EXPECT_EQ(stem.audio.samples, zeros.samples);
    }
  }
}

TEST_F(Separating, TheLevelOnlyScalesTheStems) {
  const Audio mixture = synthetic_mixture(kRate, 16000);
  const std::vector<float> expected = engine.separate(mixture).stems[0].audio.samples;
  for (const float gain : {1e-25F, 3e-5F, 7e30F}) {
    Audio scaled = mixture;
    for (float& sample : scaled.samples) sample *= gain;
    std::vector<float> stem = engine.separate(scaled).stems[0].audio.samples;
    for (float& sample : stem) sample /= gain;
    EXPECT_GT(snr_db(stem, expected), 60) << gain;
  }
}

TEST_F(Separating, ClipsShorterThanAWindowKeepTheirLength) {
  for (const std::string divergence : {"divergence=kl", "divergence=euclidean", "divergence=is"}) {
    expect_stems_add_up(synthetic_mixture(16000, 1), divergence);
    expect_stems_add_up(synthetic_mixture(16000, 100), divergence);
  }
}

TEST_F(Separating, ImpulsesOnTheFirstAndLastSampleSurvive) {
  Audio impulses{16000, 1, std::vector<float>(5119)};
  impulses.samples.front() = impulses.samples.back() = 1;
  expect_stems_add_up(impulses, "");
  expect_stems_add_up(impulses, "window=1024 hop=512");
}

TEST_F(Separating, NeitherBatchNorThreadsChangeABit) {
  const std::vector<Audio> clips = {synthetic_mixture(kRate, 9000),
                                    synthetic_mixture(16000, 700, 2),
                                    synthetic_mixture(kRate, 30000)};
  const Settings settings = settings_of("restarts=3 tolerance=0.05");
  const std::vector<Separation> together = engine.separate(clips, settings);
  Engine single({.backend = "cpu", .threads = 1});
  for (std::size_t i = 0; i < clips.size(); ++i) {
    EXPECT_EQ(single.separate(clips[i], settings).stems[1].audio.samples,
              together[i].stems[1].audio.samples);
  }
}

TEST_F(Separating, EverySettingChangesTheResult) {
  const Audio mixture = synthetic_mixture(kRate, 8000);
  const auto stem = [&](const std::string& settings) {
    return engine.separate(mixture, settings_of(settings)).stems[0].audio.samples;
  };
  const std::vector<float> plain = stem("method=nmf");
  EXPECT_GT(snr_db(stem("restarts=1"), plain), 30);  // `auto` fits its model without the offset
  for (const std::string change : {"sources=3", "components=9", "iterations=9", "restarts=2",
                                   "divergence=is", "divergence=euclidean", "window=512", "hop=128",
                                   "mask=binary", "extrapolate=false", "effort=full", "seed=1"}) {
    EXPECT_NE(stem("method=nmf " + change), plain) << change;
  }
  EXPECT_NE(stem("method=nmf iterations=60 tolerance=0.5"), stem("method=nmf iterations=60"));
}

TEST_F(Separating, BackEndsAgreeTo60DecibelsAfter20Iterations) {
  const Audio mixture = synthetic_mixture(16000, 32000);
  const Settings settings = settings_of("iterations=20 restarts=2");
  const Separation expected = Engine({.backend = "reference"}).separate(mixture, settings);
  const Separation actual = engine.separate(mixture, settings);
  for (int n = 0; n < 2; ++n) {
    EXPECT_GT(snr_db(actual.stems[n].audio.samples, expected.stems[n].audio.samples), 60);
  }
}

TEST_F(Separating, BadAudioIsRefusedWithItsCause) {
  const auto refuses = [&](const Audio& audio, const std::string& cause) {
    expect_error<InputError>([&] { engine.separate(audio); }, {cause});
  };
  refuses({kRate, 1, {}}, "no samples");
  refuses({0, 1, {1}}, "sample rate");
  refuses({kRate, 0, {1}}, "channels");
  refuses({kRate, 2, {0, 0, 0}}, "whole frames");
  refuses({kRate, 2, {0, 0, 0, NAN}}, "sample 1 of channel 2 is NaN");
  refuses({kRate, 1, {INFINITY}}, "infinite");
}

TEST_F(Separating, AHopThatCannotBeInvertedIsRefused) {
  expect_error<UsageError>([] { check_settings(settings_of("window=512 hop=512")); },
                           {"--hop 512", "384 or less"});
  expect_error<InputError>(
      [&] {
        engine.separate({kRate, 1, {1}}, settings_of("hop=1024"));
      },
      {"8000 Hz", "--hop 1024"});
}

}  // namespace
}  // namespace unweave
