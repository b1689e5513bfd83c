#include <algorithm>
#include <cmath>

#include "host/diagnostics/synthetic.hpp"
#include "tests/host/separating_fixture.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

class EachMonoMethod : public Separating, public testing::WithParamInterface<const char*> {
 protected:
  std::string settings = std::string("method=") + GetParam();
};

TEST_P(EachMonoMethod, AddsUpOnAwkwardInput) {
  Audio noise{16000, 1, random_matrices({{1, 5119}}, 1, -1)[0].values};
  for (float& sample : noise.samples) sample += 2;
  Audio gap{kRate, 1, synthetic_melody(kRate, 2 * Index{kRate})};
  std::fill_n(gap.samples.begin() + 4000, kRate, 0.0F);
  for (const Audio& mixture : {noise, gap, synthetic_mixture(16000, 1), synthetic_mixture(1, 50),
                               synthetic_mixture(44101, 100), synthetic_mixture(96000, 9000, 6)}) {
    expect_stems_add_up(mixture, settings);
  }
  const Audio zeros{kRate, 1, std::vector<float>(3000)};
  for (const Stem& stem : engine.separate(zeros, settings_of(settings)).stems)
    EXPECT_EQ(stem.audio.samples, zeros.samples);
}

TEST_P(EachMonoMethod, IgnoresItsNeighboursInTheBatch) {
  const std::vector<Audio> clips = {synthetic_mixture(kRate, 3000), synthetic_mixture(kRate, 7000)};
  EXPECT_EQ(engine.separate(clips, settings_of(settings))[1].stems[0].audio.samples,
            engine.separate(clips[1], settings_of(settings)).stems[0].audio.samples);
}

INSTANTIATE_TEST_SUITE_P(
    All, EachMonoMethod,
    testing::Values("nmf preset=paper", "nmfd", "nmfd divergence=is sparsity=1", "snmf2d",
                    "snmf2d preset=paper", "subband-snmf2d sources=3",
                    "subband-snmf2d preset=paper", "csc", "csc preset=paper iterations=20",
                    "weighted-nmf", "sparse-coding", "isa", "isa preset=paper", "speech", "hpss"));

TEST_F(Separating, EachFamilyTakesMelodyFromDrums) {
  const Index frames = 4 * Index{kRate};
  for (const std::string method :
       {"nmfd", "snmf2d", "subband-snmf2d", "csc", "weighted-nmf", "sparse-coding", "hpss"}) {
    const Separation stems =
        expect_stems_add_up(synthetic_mixture(kRate, frames), "method=" + method);
    // The mixture itself is about 4 dB from the melody.
    EXPECT_GT(snr_db(stems.stems[0].audio.samples, synthetic_melody(kRate, frames)), 9) << method;
  }
}

TEST_F(Separating, TheConvolutiveSettingsChangeTheResult) {
  const Audio mixture = synthetic_mixture(kRate, 6000);
  const auto expect_changes = [&](const std::string& method,
                                  const std::vector<std::string>& changes) {
    const auto stem = [&](const std::string& change) {
      return engine.separate(mixture, settings_of("iterations=10 method=" + method + " " + change))
          .stems[0]
          .audio.samples;
    };
    for (const std::string& change : changes) EXPECT_NE(stem(change), stem("")) << change;
  };
  expect_changes("snmf2d", {"lags=2", "shifts=3", "sparsity=2", "preset=paper", "mask=binary"});
  expect_changes("csc", {"sparsity=1", "continuity=1", "weighting=none", "onset-step=gradient",
                         "synthesis=model"});
}

TEST_F(Separating, SynthesisFromTheModelComesCloseWithoutAddingUp) {
  const Audio mixture = synthetic_mixture(kRate, 16000);
  const double match =
      snr_db(sum_of_stems(engine.separate(mixture, settings_of("method=csc synthesis=model"))),
             mixture.samples);
  EXPECT_GT(match, 10);
  EXPECT_LT(match, 60);
}

TEST_F(Separating, SynthesisFromIsaImprovesWithMoreComponents) {
  const Audio mixture = synthetic_mixture(kRate, 16000);
  const auto match = [&](const std::string& components) {
    const Settings settings = settings_of("method=isa synthesis=model components=" + components);
    return snr_db(sum_of_stems(engine.separate(mixture, settings)), mixture.samples);
  };
  EXPECT_GT(match("20"), match("4") + 6);
}

TEST(Settings, ThatAMethodCannotHonourAreRefused) {
  const auto refuses = [](const std::string& text, const std::vector<std::string>& parts) {
    expect_error<UsageError>([&] { check_settings(settings_of(text)); }, parts);
  };
  refuses("method=nmf lags=3", {"--lags", "nmf"});
  refuses("method=speech sources=3", {"--sources 3", "speech and background"});
  refuses("method=speech strength=1.5", {"--strength", "0 to 1"});
  refuses("method=nmf strength=0.5", {"--strength", "nmf"});
  refuses("method=csc synthesis=model mask=soft", {"--mask"});
  refuses("method=snmf2d components=100 lags=100 shifts=100", {"at most"});
}

}  // namespace
}  // namespace unweave
