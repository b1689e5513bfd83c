// The public calls on arrays: factorize, stft and istft, and what all long calls share.
#include <gtest/gtest.h>

#include <atomic>
#include <thread>

#include "host/diagnostics/synthetic.hpp"
#include "kernels/workers.hpp"
#include "tests/support/checks.hpp"
#include "unweave/unweave.hpp"

namespace unweave {
namespace {

Array random_array(const std::vector<Index>& shape, std::uint64_t seed, float gain = 1) {
  Index count = 1;
  for (const Index size : shape) count *= size;
  Array array{"", shape, random_matrices({{1, count}}, seed, 0.1F)[0].values};
  for (float& value : array.values) value *= gain;
  return array;
}

class Calls : public testing::Test {
 protected:
  Engine engine{{.backend = "cpu"}};
};

TEST_F(Calls, OneUpdateIsTheOneWorkedByHand) {
  // With W = (1, 1), KL gives H = (1 + 3) / 2 and (2 + 6) / 2. Then W = (1 + 2, 3 + 6) / (2 + 4).
  const FactorProblem problem{
      {"", {2, 2}, {1, 3, 2, 6}}, {}, {"", {1, 1, 2}, {1, 1}}, {"", {1, 1, 2}, {5, 7}}};
  const Factors factors = factorize(engine, problem, {.components = 1, .iterations = 1});
  EXPECT_GT(snr_db(factors.activations.values, {2, 4}), 120);
  EXPECT_GT(snr_db(factors.templates.values, {0.5, 1.5}), 120);
  EXPECT_NEAR(factors.cost, 0, 1e-5);
}

TEST_F(Calls, FactorsAgreeWithTheReferenceInAMixedBatch) {
  Engine reference({.backend = "reference"});
  const std::vector<FactorProblem> problems = {
      {random_array({37, 21}, 1, 1e-20F), {}, random_array({1, 3, 21}, 2)},
      {random_array({2, 1}, 3), random_array({2, 1}, 4), random_array({4, 3, 1}, 5)},
      {random_array({9, 40}, 6, 1e20F),
       {},
       random_array({1, 3, 40}, 7),
       random_array({4, 2, 9}, 8, 1e20F)}};
  for (const char* divergence : {"kl", "euclidean", "is"}) {
    const FactorOptions options{4, 3, 2, divergence, 10, 0, 0.1, false, 7, true};
    const std::vector<Factors> batch = factorize(engine, problems, options);
    for (std::size_t i = 0; i < problems.size(); ++i) {
      const Factors alone = factorize(reference, problems[i], options);
      EXPECT_GT(snr_db(batch[i].templates.values, alone.templates.values), 80) << divergence << i;
      EXPECT_GT(snr_db(batch[i].activations.values, alone.activations.values), 80)
          << divergence << i;
      EXPECT_NEAR(batch[i].cost / alone.cost, 1, 1e-3);
    }
  }
}

TEST_F(Calls, ArraysThatDoNotFitAreRefused) {
  const auto refuses = [&](const FactorProblem& problem, const std::string& cause) {
    expect_error<InputError>([&] { factorize(engine, problem, {.components = 2}); }, {cause});
  };
  const Array matrix = random_array({3, 4}, 1);
  refuses({}, "two axes");
  refuses({{"", {3, 5}, matrix.values}}, "with 12 values");
  refuses({{"", {1, 2}, {1, -2}}}, "-2");
  refuses({matrix, random_array({4, 3}, 1)}, "weights must be 3 × 4");
  refuses({matrix, {}, random_array({3, 1, 4}, 1)}, "templates must be 2 × 1 × 4");
  refuses({matrix, {}, {}, random_array({2, 3}, 1)}, "activations must be 2 × 1 × 3");
}

TEST_F(Calls, SpectraOfAnyFramingInvertInOneBatch) {
  const std::vector<Audio> clips = {synthetic_mixture(8000, 3001, 2), synthetic_mixture(4000, 50)};
  std::vector<Spectrum> spectra = stft(engine, clips, {255, 100});
  spectra.push_back(stft(engine, clips[0]));
  const std::vector<Audio> again = istft(engine, spectra);
  for (std::size_t i = 0; i < again.size(); ++i) {
    EXPECT_EQ(again[i].sample_rate, clips[i % 2].sample_rate);
    EXPECT_GT(snr_db(again[i].samples, clips[i % 2].samples), 110);
  }
  spectra[1].values.pop_back();
  expect_error<InputError>([&] { istft(engine, spectra); }, {"spectrum 1: ", "128 bins"});
  expect_error<UsageError>([&] { istft(engine, Spectrum{}); }, {"window"});
}

TEST_F(Calls, EveryLongCallCanBeCancelledAndTheEngineGoesOn) {
  const std::vector<Audio> clips = {synthetic_mixture(8000, 8000)};
  const Separation before = engine.separate(clips[0]);
  const std::thread::id caller = std::this_thread::get_id();
  int asked = 0;
  const auto keep_going = [&] {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    return ++asked % 3 != 0;
  };
  engine.set_keep_going(keep_going);
  EXPECT_THROW(engine.separate(clips[0], settings_of("iterations=1000000")), Cancelled);
  EXPECT_THROW(learn(engine, clips, settings_of("iterations=1000000")), Cancelled);
  EXPECT_THROW(factorize(engine, {random_array({9, 9}, 1)}, {.iterations = 1'000'000}), Cancelled);
  EXPECT_THROW(
      evaluate(before.stems, before.stems, {.frame_seconds = 0.1, .keep_going = keep_going}),
      Cancelled);
  engine.set_keep_going({});
  EXPECT_EQ(engine.separate(clips[0]).stems[0].audio.samples, before.stems[0].audio.samples);
}

TEST(Workers, AFailureCutsNoOtherItemsLoopShort) {
  if (Workers(0).threads() < 2) GTEST_SKIP() << "it takes two cores";
  const Workers workers(2);
  std::atomic<bool> begun = false;
  std::atomic<Index> done = 0;
  const auto item = [&](Index i) {
    if (i == 0) {
      for (int wait = 0; wait < 30'000 && !begun; ++wait)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      throw InputError("the first");
    }
    begun = true;
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    workers.for_each(100, [&](Index) { ++done; });
  };
  expect_error<InputError>([&] { workers.for_each(2, item); }, {"the first"});
  EXPECT_EQ(done, 100);
}

}  // namespace
}  // namespace unweave
