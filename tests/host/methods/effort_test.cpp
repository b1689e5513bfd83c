// The quick defaults and reduced precision, against the full work.
#include <cmath>
#include <numeric>

#include "host/analysis/factorization/fit.hpp"
#include "host/core/backends.hpp"
#include "host/diagnostics/synthetic.hpp"
#include "tests/host/separating_fixture.hpp"
#include "unweave/devices.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr Index kFrames = Index{3} * kRate;

class Effort : public Separating {
 protected:
  std::vector<float> first_stem(const Audio& mixture, const std::string& settings) {
    return expect_stems_add_up(mixture, settings).stems[0].audio.samples;
  }

  Audio mixture = synthetic_mixture(kRate, kFrames);
};

TEST_F(Effort, IsQuickUnlessFullIsAskedFor) {
  for (const std::string flags :
       {"", "iterations=7", "extrapolate=true", "extrapolate=false", "tolerance=0.1",
        "divergence=is", "sparsity=0.1", "synthesis=masks hop=128"}) {
    const std::vector<float> stem = first_stem(mixture, "method=nmf " + flags);
    EXPECT_EQ(stem, first_stem(mixture, "method=nmf effort=quick " + flags)) << flags;
    EXPECT_NE(stem, first_stem(mixture, "method=nmf effort=full " + flags)) << flags;
  }
}

TEST_F(Effort, IsRefusedWhereThereIsOnlyOne) {
  const auto refuses = [](const std::string& settings, const std::string& words) {
    expect_error<UsageError>([&] { check_settings(settings_of(settings)); }, {"--effort", words});
  };
  refuses("effort=some", "quick");
  refuses("method=hpss effort=full", "hpss");
  refuses("method=nmf preset=paper effort=quick", "--preset paper");
}

TEST_F(Effort, FullStemsAreTheQuickOnesImproved) {
  const std::vector<float> melody = synthetic_melody(kRate, kFrames);
  const auto best_db = [&](const std::string& settings) {
    const Separation found = expect_stems_add_up(mixture, settings);
    return std::max(snr_db(found.stems[0].audio.samples, melody),
                    snr_db(found.stems[1].audio.samples, melody));
  };
  EXPECT_GT(best_db(""), snr_db(mixture.samples, melody) + 3);
  for (const std::string method : {"method=auto", "method=nmf"})
    EXPECT_GT(best_db(method + " effort=full"), best_db(method)) << method;

  const Audio panned = synthetic_panorama(kRate, kFrames, {15, 45, 75});
  const double likeness =
      snr_db(first_stem(panned, "sources=3"), first_stem(panned, "sources=3 effort=full"));
  EXPECT_GT(likeness, 15);
  EXPECT_LT(likeness, 60) << "the efforts differ";
}

TEST_F(Effort, FullTakesWhatQuickDoes) {
  const Audio brief = synthetic_mixture(kRate, kRate / 2);
  for (const std::string flags : {"window=16", "window=65536", "window=256 hop=192", "sources=4",
                                  "components=1024 iterations=1", "mask=binary"})
    expect_stems_add_up(brief, "method=nmf effort=full " + flags);
}

TEST_F(Effort, QuickFactorsAreSavedOnTheUsualBandsAndGiveTheSpectrogram) {
  for (const int rate : {kRate, 44100}) {
    const Audio audio = synthetic_mixture(rate, rate);
    const auto factors = [&](const std::string& model) {
      return engine.separate(audio, settings_of("save-factors=true window=1024 hop=512 " + model))
          .factors;
    };
    // In each band, the mean over the frames, as a part of the whole.
    const auto spectrum_of = [](const std::vector<Array>& arrays) {
      const Index bands = arrays[0].shape.back();
      const Index frames = arrays[1].shape.back();
      std::vector<float> sums(bands);
      for (Index i = 0; i < std::ssize(arrays[1].values); ++i) {
        for (Index f = 0; f < bands; ++f)
          sums[f] += arrays[0].values[i / frames * bands + f] * arrays[1].values[i];
      }
      const float total = std::reduce(sums.begin(), sums.end());
      for (float& sum : sums) sum /= total;
      return sums;
    };
    const std::vector<Array> quick = factors("method=nmf");
    const std::vector<Array> full = factors("method=nmfd lags=1 restarts=1");
    EXPECT_EQ(quick[3].values, full[3].values) << quick[3].name;
    EXPECT_GT(snr_db(spectrum_of(quick), spectrum_of(full)), 12) << rate;
  }
}

TEST_F(Effort, ASketchStartsNearerThanAFewUpdatesGet) {
  Backend& backend = *engine.state().backend;
  std::vector<Matrix> spectrogram = {Matrix(40, 200)};
  for (Index i = 0; i < std::ssize(spectrogram[0].values); ++i) {
    const Index source = i / 200 % 4;
    spectrogram[0].values[i] = i % 200 / 50 == source ? 4 : 0.01F;
  }
  const Batch v = backend.upload(spectrogram);
  const Model plain = random_model(backend, v, {6}, 1, 0);
  fit(backend, {v}, plain, {3});
  EXPECT_LT(costs(backend, {v}, sketched_model(backend, v, {6}, 1, 0, 20))[0],
            costs(backend, {v}, plain)[0] / 4);
}

TEST(Precision, ReducedPassesEveryCheckAndDiffersOnlyWhereTheProcessorHasIt) {
  const Audio mixture = synthetic_mixture(kRate, kFrames);
  for (const std::string& instructions : find_devices().instruction_sets) {
    Engine single({.backend = "cpu", .instruction_set = instructions});
    Engine reduced({.backend = "cpu", .instruction_set = instructions, .precision = "reduced"});
    const Settings settings =
        settings_of("method=nmfd restarts=1 components=5 lags=3 iterations=20");
    const std::vector<float> exact = single.separate(mixture, settings).stems[0].audio.samples;
    const std::vector<float> rounded = reduced.separate(mixture, settings).stems[0].audio.samples;
    EXPECT_EQ(exact != rounded, reduced.device().ends_with("bf16")) << instructions;
    EXPECT_GT(snr_db(rounded, exact), 30) << instructions;
    if (exact != rounded) expect_checks_pass(kernel_checks(), reduced);
  }
  expect_error<UsageError>([] { Engine({.precision = "half"}); }, {"--precision", "reduced"});
}

}  // namespace
}  // namespace unweave
