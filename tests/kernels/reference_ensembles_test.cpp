// The reference's ensemble operations, on cases that are small enough to work out.
#include <gtest/gtest.h>

#include "host/core/backends.hpp"

namespace unweave {
namespace {

class ReferenceEnsembles : public testing::Test {
 protected:
  Batch upload(Index rows, std::vector<float> values) {
    Matrix matrix(rows, std::ssize(values) / rows);
    matrix.values = std::move(values);
    return backend.upload({matrix});
  }
  void expect_values(const Batch& batch, const std::vector<float>& expected,
                     double tolerance = 1e-5) {
    const std::vector<float> values = backend.download(batch).front().values;
    ASSERT_EQ(values.size(), expected.size());
    for (std::size_t i = 0; i < values.size(); ++i)
      EXPECT_NEAR(values[i], expected[i], tolerance) << i;
  }
  /// One bin and one frame: the second microphone hears the first at a tenth.
  CloseMicrophones pair() {
    return {upload(4, {10, 0, 0, 1}), upload(4, {10, 0, 0, 1}), upload(2, {0, 1, 1, 0}), 2};
  }

  Engine engine{{.backend = "reference"}};
  Backend& backend = *engine.state().backend;
};

TEST_F(ReferenceEnsembles, LeaksAreSummedWhereASourceIsAlone) {
  const Batch sums = backend.sum_leaks(pair());
  const float alone = 0.996805F;  // (1 + 10⁻⁴)⁻³²
  expect_values(sums.select({0}), {100 * alone, 0, alone, 0}, 1e-3);
  expect_values(sums.select({1}), {100 * alone, 0, 100 * alone, 0}, 1e-3);
}

TEST_F(ReferenceEnsembles, WithoutLeaksAllIsOwnAndALeakLowersTheShare) {
  const OwnPowers own = backend.fit_own_powers(pair(), upload(1, {0, 0, 0, 0}));
  expect_values(own.shares, {1, 1});
  expect_values(own.variances, {115, 1.15F}, 1e-4);
  // The leak explains all of the second, which goes from 1/2 towards 0.
  expect_values(backend.fit_own_powers(pair(), upload(1, {0, 0, 0.01F, 0})).shares, {1, 0.2F}, 0.1);
}

TEST_F(ReferenceEnsembles, CancellingIsARidgeRegression) {
  const CloseMicrophones microphones = pair();
  // With s = 1 and an expected |c|² of 0.01, c = 10i · 0.01 / (100 · 0.01 + 1).
  const float variance = 1 / (1 + BleedFilters::kFloor);
  const BleedFilters filters{backend.zeros({{1, 8}}),
                             upload(1, {0, 0, 0.01F / BleedFilters::kExpectedPart, 0}), 1};
  backend.cancel_bleed(microphones, {upload(2, {1, 1}), upload(2, {variance, variance})}, filters);
  expect_values(filters.filters, {0, 0, 0, 0, 0, 0.05F, 0, 0});
  expect_values(microphones.cleaned, {10, 0, 0, 0.5F});
}

TEST_F(ReferenceEnsembles, BumpsLieAtThePartialsAndTheirSumsAreTheTranspose) {
  // The radius is f₀ / 2 = 2, so a bump is 27/128, 1/2, 27/128.
  const Combs combs{upload(1, {4}), 2, 9};
  const float side = 27.0F / 128;
  expect_values(backend.harmonic_templates(combs, upload(1, {1, 2}), 10),
                {0, 0, 0, side, 0.5F, side, 0, 2 * side, 1, 0});
  expect_values(backend.sum_partials(combs, backend.filled({{1, 10}}, 1)),
                {0.5F + 2 * side, 0.5F + side});
}

}  // namespace
}  // namespace unweave
