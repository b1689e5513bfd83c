// The stereo operations of the reference, on cases worked by hand.
#include <algorithm>
#include <cmath>

#include "host/diagnostics/synthetic.hpp"
#include "host/methods/stereo/mixing_directions.hpp"
#include "tests/kernels/reference_fixture.hpp"

namespace unweave {
namespace {

TEST_F(Reference, PanningFeaturesOfLeftRightAntiPhaseAndDiffuseBins) {
  const Batch spectra = batch(1, {{2, 0, 0, 0, 0, 1, 1, 0}, {0, 0, 0, 3, 0, -0.5F, 0, 1}});
  const std::vector<Matrix> found =
      backend.download(backend.panning_features(spectra, Evidence::bin));
  EXPECT_EQ(found[kPower].values, (Values{4, 9, 1.25F, 2}));
  EXPECT_EQ(found[kSpread].values, (Values{0, 0, 0, 1}));
  EXPECT_NEAR(found[kAngle](0, 0), 0, 1e-4);
  EXPECT_NEAR(found[kAngle](0, 1), 90, 1e-4);
  EXPECT_NEAR(found[kAngle](0, 2), -26.565, 1e-3);
  EXPECT_NEAR(
      backend.download(backend.panning_features(spectra, Evidence::magnitudes))[kAngle](0, 2),
      26.565, 1e-3);
}

TEST_F(Reference, HistogramsSplitAWeightAndWrapAround) {
  expect_values(backend.histograms(batch(1, {{1, 1.25F, 3.5F}}), batch(1, {{1, 4, 2}}), {0, 4, 4}),
                {{1, 4, 1, 1}});
}

TEST_F(Reference, ASectorMaySpanTheWrap) {
  expect_values(backend.sector_masks(batch(1, {{-44, -30, 0, 119, 120, 134}}), {{120, 30}}),
                {{1, 0, 0, 0, 1, 1}});
}

TEST_F(Reference, TwoDirectionsAreInvertedExactly) {
  // 2 + i at the left, and √2 in the middle.
  const Batch spectra = batch(1, {{3, 1}, {1, 0}});
  const std::vector<Direction> directions = {direction_at(0), direction_at(45)};
  expect_values(backend.soft_pairs(spectra, directions), {{2, 1}, {std::sqrt(2.0F), 0}});
  expect_values(backend.wiener_images(spectra, batch(1, {{5}, {1}}), directions, {{0, 1e-9F}},
                                      Filtered::images),
                {{2, 1}, {0, 0}, {1, 0}, {1, 0}});
  expect_values(backend.wiener_images(spectra, batch(1, {{5}, {1}}), directions, {{0, 1e-9F}},
                                      Filtered::sources),
                {{2, 1}, {std::sqrt(2.0F), 0}});
}

TEST_F(Reference, AWhollyDiffuseRoomSharesByPowerAlone) {
  expect_values(
      backend.wiener_images(batch(1, {{5, 0}, {0, 1}}), batch(1, {{2}, {1}}),
                            {direction_at(10), direction_at(70)}, {{1, 1e-9F}}, Filtered::images),
      {{4, 0}, {0, 0.8F}, {1, 0}, {0, 0.2F}});
}

TEST_F(Reference, IcaFindsTheDirectionsOfTwoSparseSources) {
  std::vector<Matrix> sources = random_matrices({{2000, 2}, {2000, 2}}, 1, -1);
  for (Matrix& source : sources) {
    for (float& value : source.values) value = std::pow(value, 9.0F);
  }
  std::vector<Matrix> channels = sources;
  const Direction a = direction_at(20);
  const Direction b = direction_at(55);
  for (std::size_t i = 0; i < sources[0].values.size(); ++i) {
    channels[0].values[i] = a.left * sources[0].values[i] + b.left * sources[1].values[i];
    channels[1].values[i] = a.right * sources[0].values[i] + b.right * sources[1].values[i];
  }
  const Matrix columns =
      backend.download(backend.independent_directions(backend.upload(channels), 20))[0];
  EXPECT_NEAR(std::min(columns(0, 0), columns(1, 0)), 20, 1);
  EXPECT_NEAR(std::max(columns(0, 0), columns(1, 0)), 55, 1);
}

}  // namespace
}  // namespace unweave
