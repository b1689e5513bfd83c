#include <cmath>
#include <numbers>

#include "host/driver/driver.hpp"
#include "host/methods/table.hpp"
#include "host/system/names.hpp"
#include "tests/host/corpus_fixture.hpp"
#include "tests/host/separating_fixture.hpp"

namespace unweave {
namespace {

constexpr int kSlowRate = 4000;
constexpr Index kMinute = Index{60} * kSlowRate;

std::vector<float> range_of(const std::vector<float>& samples, Index first, Index count) {
  return {samples.begin() + first, samples.begin() + first + count};
}

double energy_of(const std::vector<float>& samples) {
  double sum = 0;
  for (const float sample : samples) sum += double{sample} * sample;
  return sum;
}

TEST_F(Separating, EveryMethodTakesALongRecordingInBlocksThatAddUp) {
  const Audio mixture = synthetic_panorama(kSlowRate, kMinute * 2 / 3 + 1, {20, 70});
  ASSERT_TRUE(is_long(shape_of(mixture), Configuration(Settings())));
  for (const Method& method : methods()) {
    if (method.guide != Guide::none || method.name == "bleed")
      continue;  // which leaves the bleed out
    const bool iterates = Configuration(settings_of("method=" + method.name)).takes("iterations");
    expect_stems_add_up(mixture, "method=" + method.name + (iterates ? " iterations=2" : ""));
  }
  for (const char* settings :
       {"method=level-ratio preset=paper", "method=nmf preset=paper iterations=2",
        "method=angle-mask transform=mdct remainder=stem"})
    expect_stems_add_up(mixture, settings);
  expect_stems_add_up(mixture, "sources=auto iterations=2");
}

TEST_F(Separating, ASourceKeepsItsStemWhileTheOtherRests) {
  std::vector<float> melody = synthetic_melody(kSlowRate, 2 * kMinute);
  std::vector<float> drums = synthetic_drums(kSlowRate, 2 * kMinute);
  constexpr Index kPart = kMinute / 2;
  std::fill_n(melody.begin(), kPart, 0);
  std::fill_n(drums.begin() + 2 * kPart, kPart, 0);
  Audio mixture{kSlowRate, 1, melody};
  std::transform(melody.begin(), melody.end(), drums.begin(), mixture.samples.begin(), std::plus());
  const std::vector<Stem> stems = expect_stems_add_up(mixture, "").stems;
  for (Index first = 0; first < 2 * kMinute; first += kPart / 3) {
    for (const int n : {0, 1}) {
      const std::vector<float> truth = range_of(n == 0 ? melody : drums, first, kPart / 3);
      if (energy_of(truth) > 0) {
        EXPECT_GT(snr_db(range_of(stems[n].audio.samples, first, kPart / 3), truth), 4)
            << n << " at " << first / kSlowRate;
      }
    }
  }
}

TEST_F(Separating, PannedSourcesThatTakeTurnsKeepTheirStems) {
  Audio mixture{kSlowRate, 2, {}};
  const double angles[] = {70, 20, 45, 20};
  for (const double angle : angles) {
    const Audio turn = synthetic_panorama(kSlowRate, kMinute / 4, {angle});
    mixture.samples.insert(mixture.samples.end(), turn.samples.begin(), turn.samples.end());
    mixture.samples.resize(mixture.samples.size() + kMinute / 2);
  }
  const Separation separation =
      expect_stems_add_up(mixture, "sources=auto rounds=0 method=spatial");
  ASSERT_EQ(separation.angles.size(), 3U);
  for (Index turn = 0; turn < 4; ++turn) {
    const auto n = static_cast<std::size_t>((angles[turn] - 20) / 25);
    EXPECT_NEAR(separation.angles[n], angles[turn], 0.5);
    EXPECT_GT(snr_db(range_of(separation.stems[n].audio.samples, turn * kMinute, kMinute),
                     range_of(mixture.samples, turn * kMinute, kMinute)),
              20);
  }
}

// Whatever share of a tone each block gives to a stem, a jump between them would not be a tone.
TEST_F(Separating, BlocksMeetWithoutAClick) {
  constexpr double kStep = 2 * std::numbers::pi * 110 / kSlowRate;
  Audio tone{kSlowRate, 1, std::vector<float>(kMinute)};
  for (Index i = 0; i < kMinute; ++i)
    tone.samples[i] = static_cast<float>(std::sin(kStep * static_cast<double>(i)));
  const std::vector<float> stem =
      expect_stems_add_up(tone, "method=nmf iterations=3").stems[0].audio.samples;
  double worst = 0;
  for (Index i = kSlowRate; i < kMinute - kSlowRate; ++i)
    worst = std::max(worst, std::abs(stem[i + 1] - 2 * std::cos(kStep) * stem[i] + stem[i - 1]));
  EXPECT_LT(worst, 1e-3);
}

TEST_F(Separating, ALongSilenceStaysSilent) {
  const Audio silence{kSlowRate, 2, std::vector<float>(2 * kMinute)};
  EXPECT_EQ(engine.separate(silence, settings_of("iterations=2")).stems[1].audio.samples,
            silence.samples);
}

TEST_F(Corpus, NeitherBudgetNorThreadsChangeALongRecordingsBytes) {
  const Audio mixture = synthetic_mixture(16000, Index{75} * 16000);
  write_audio(folder / "long.wav", mixture);
  job.inputs = {folder / "long.wav", folder / "a.wav"};
  job.plot = true;
  run();
  const auto roomy = contents_of(out);
  EXPECT_EQ(read_audio(out / "long/source_1.wav").samples,
            engine.separate(mixture, job.settings).stems[0].audio.samples);
  engine = Engine({.backend = "cpu", .threads = 1});
  job.max_memory = 32 * kMiB;
  job.overwrite = true;
  std::string notices;
  job.notice = [&](const std::string& text) { notices += text; };
  EXPECT_EQ(run(), (Counts{2, 0, 0}));
  EXPECT_EQ(contents_of(out), roomy);
  expect_mentions(notices, {"more than --max-memory"});

  job.settings.save_factors = true;
  EXPECT_EQ(run(), (Counts{1, 0, 1}));
  expect_mentions(messages, {"long.wav", "needs --max-memory", "--save-factors"});
}

TEST_F(Corpus, ANanLateInALongRecordingLeavesNoStem) {
  Audio mixture = synthetic_mixture(kSlowRate, kMinute);
  mixture.samples[kMinute - 5] = NAN;
  write_audio(folder / "long.wav", mixture);
  job.inputs = {folder / "long.wav"};
  EXPECT_EQ(run(), (Counts{0, 0, 1}));
  expect_mentions(messages, {"long.wav: sample 239995"});
  EXPECT_EQ(results_below(out), Names{});
}

}  // namespace

}  // namespace unweave
