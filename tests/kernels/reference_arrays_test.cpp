// The reference's array operations against values that follow from their equations by hand.
#include <cmath>

#include "tests/kernels/reference_fixture.hpp"

namespace unweave {
namespace {

/// One bin of two channels that are its own components, over four frames.
class ReferenceArrays : public Reference {
 protected:
  Whitened array_of(const Values& first, const Values& second) {
    Values rows = first;
    rows.insert(rows.end(), second.begin(), second.end());
    rows.resize(2 * rows.size());
    return {batch(4, {rows}), identity(), identity(), 2, 2};
  }
  Batch identity() { return batch(1, {{1, 0, 0, 0, 0, 0, 1, 0}}); }
};

TEST_F(ReferenceArrays, GroupsHoldTheRealPartsAndThenTheImaginaryOnes) {
  expect_values(backend.by_bin(batch(1, {{1, 2, 3, 4}, {5, 6, 7, 8}}), 2),
                {{1, 5, 2, 6, 3, 7, 4, 8}});
}

TEST_F(ReferenceArrays, WhiteningKeepsTheStrongestComponentAtAPowerOfOne) {
  const Whitened array = backend.whiten(batch(4, {{1, -1, 3, 3, 0, 0, 0, 0}}), 2, 1);
  expect_values(backend.column_sums(backend.hadamard(array.components, array.components)),
                {{1, 1}});
  expect_values(backend.row_sums(backend.hadamard(array.colouring, array.colouring)), {{9}});
}

TEST_F(ReferenceArrays, AFrameGoesToAClassByItsPriorOverItsDistanceSquared) {
  const Clusters clusters{batch(2, {{0, 0, 0, 0}}), batch(2, {{0.5F, 0, 0, 2, 2, 0, 0, 0.5F}}), 2,
                          2};
  const float one = 1 - kLeastPrior;
  backend.cluster(array_of({1, 1}, {0, 1}), clusters,
                  {batch(2, {{one, one, one, 3 - kLeastPrior}})}, 1, false);
  expect_values(clusters.masks, {{16.0F / 17, 0.25F, 1.0F / 17, 0.75F}});
}

TEST_F(ReferenceArrays, ClassesAreMatchedAsAWholeAndNotOneByOne) {
  const Batch rows = batch(2, {{5, 4, 4, 0}});
  const Batch orders = backend.match_classes(rows, 2, {batch(2, {{1, 0, 0, 1}})});
  expect_values(orders, {{1, 0}});
  expect_values(backend.pool_classes(rows, 2, orders, 1), {{4, 0, 5, 4}});
}

TEST_F(ReferenceArrays, SourcesThatTakeTurnsAreDemixedByTheirVariances) {
  // (1, 1) sounds in the first two frames, and (1, −2) in the others.
  const Whitened array = array_of({1, -1, 1, 2}, {1, -1, -2, -4});
  DiagonalModel model{identity(), identity(), batch(2, {{1, 0, 0, 1}}), batch(2, {Values(8)})};
  model.variances = batch(2, {{1, 1, 0, 0, 0, 0, 1, 4}});
  for (int i = 0; i < 3; ++i) backend.update_demixing(array, model, false);
  expect_values(backend.demixed_images(array, model, {1, 1}).rows(0, 2),
                {{1, -1, 0, 0, 0, 0, -2, -4}});
}

TEST_F(ReferenceArrays, AClassThatIsNotActiveGetsNoneOfAFrame) {
  const Clusters clusters{batch(2, {{1, 1, 1, 1}}), batch(2, {{0.5F, 0, 0, 2, 2, 0, 0, 0.5F}}), 2,
                          2, batch(2, {{0, 1, 1, 0.25F}})};
  backend.cluster(array_of({1, 1}, {0, 1}), clusters, {}, 1, false);
  expect_values(clusters.masks, {{0, 0.8F, 1, 0.2F}});
}

TEST_F(ReferenceArrays, ABeamPassesItsSourceAndCancelsTheOtherWithinItsFrames) {
  // (1, 3) sounds in the first two frames, and (1, −1) in the others.
  const Whitened array = array_of({1, -2, 1, 1, 1}, {3, -6, -1, -1, -1});
  const Batch masks = batch(2, {{1, 1, 0, 0, 0, 0, 0, 1, 1, 1}});
  const Beams beams{backend.upload({table_of({{0, {1, 3}, 1}})}), batch(1, {{1, 1, 1, 1, 1}})};
  const Values heard = backend.download(backend.beamform(array, masks, beams).rows(0, 1))[0].values;
  for (const int t : {0, 1, 2, 3, 4}) EXPECT_NEAR(heard[t], t == 1 ? -6 : 0, 1e-3) << t;
}

TEST_F(ReferenceArrays, WpeTakesOutAnEchoThatThePastPredicts) {
  const Whitened echoing{batch(2, {{1, 0, 0.5F, 0, 0.25F, 0, 0, 0, 0, 0, 0, 0}}),
                         batch(1, {{1, 0}}), batch(1, {{1, 0}}), 1, 1};
  expect_values(backend.dereverberate(echoing, {.taps = 1, .delay = 2}).rows(0, 1),
                {{1, 0, 0, 0, 0, 0}});
}

TEST_F(ReferenceArrays, ASignatureIsTheWeightedDirectionsLessChance) {
  // The frames are (2, 0), (1, 1) and (0, 5).
  const Whitened array = array_of({2, 1, 0}, {0, 1, 5});
  const Signatures found = backend.signatures(array.components, array, batch(1, {{1, 4, 2}}), 2);
  expect_values(found.values, {{0.5F, 2, 2, -0.5F, -1, 0, 0, 1}});
  expect_values(found.evidence, {{5, 2}});
}

TEST_F(ReferenceArrays, APeakLiesOnTheParabolaAroundItsPeriod) {
  expect_values(backend.peaks_of_periods(batch(1, {{-3, -3, 0, 0, 1, 0, 3, 4}}), 4),
                {{0.5F, -3, 2.75F, 4}});
}

}  // namespace
}  // namespace unweave
