#include "host/methods/diarization/seat_shares.hpp"

#include <cmath>

#include "host/core/arithmetic.hpp"
#include "host/methods/diarization/activity.hpp"

namespace unweave {
namespace {

constexpr Index kFewestSteps = 5;

Index fold_of(Index step) {
  return step / kFoldSteps % 2;
}

/// A step's signature counts twice, and those of its neighbours once.
template <class Rows>
Table with_neighbours(const Rows& steps) {
  const Index rest = steps.rows() - 1;
  Table all = 2 * steps;
  all.topRows(rest) += steps.bottomRows(rest);
  all.bottomRows(rest) += steps.topRows(rest);
  return all;
}

/// The length of a signature that one direction explains, squared.
float full_likeness(const StepFeatures& features) {
  return std::max(1 - 1 / static_cast<float>(features.dimensions), 0.5F);
}

/// The products of all windows. That of a window with itself is from its two halves.
Table window_products(Backend& backend, const Batch& steps) {
  const Batch places = steps.dealt(kWindowSteps);
  const Batch halves = backend.zeros(places.every(kFoldSteps).shapes());
  for (Index n = 0; n < kFoldSteps; ++n) add_to(backend, halves, places.every(kFoldSteps, n));
  const Batch first = halves.select({0});
  const Batch own = backend.row_sums(backend.hadamard(first, halves.select({1})));
  add_to(backend, first, halves.select({1}));
  const auto [all, diagonal] = download_together(backend, backend.matmul(first, first, true), own);
  Table products = as_table(all.front());
  products.diagonal() = 2 * as_table(diagonal.front()).transpose();
  return products;
}

/// Joins the clusters that are one seat, and drops those that are too short, that come from all
/// around, or in which others overlap. Returns which of the `sums`' rows make up each that is left.
/// `steps` has the steps of each row.
Table distinct_seats(Sums sums, std::vector<Cluster> clusters, const Column& steps) {
  constexpr float kSameSeat = 0.8F;
  constexpr float kLeastLikeness = 0.25F;  // of that of the cluster that is heard most
  constexpr float kLeastOfAny = 0.02F;
  constexpr float kLeastOwnPart = 0.2F;
  const auto likeness = [&](const Cluster& own) { return sums.likeness(own.row, own.row); };
  const auto sort = [&] {
    std::ranges::stable_sort(clusters, std::greater(),
                             [&](const Cluster& own) { return sums.evidence(own.row, own.row); });
  };
  sort();
  const float least =
      clusters.empty() ? 0 : std::max(kLeastLikeness * likeness(clusters.front()), kLeastOfAny);
  std::erase_if(clusters, [&](const Cluster& own) {
    return steps(own.windows).sum() < kFewestSteps || likeness(own) < least;
  });
  while (true) {
    std::tuple<float, Index, Index> best{kSameSeat, 0, 0};
    for (Index i = 0; i < std::ssize(clusters); ++i) {
      for (Index j = 0; j < i; ++j) {
        const float cosine = sums.likeness(clusters[i].row, clusters[j].row) /
                             std::sqrt(likeness(clusters[i]) * likeness(clusters[j]));
        best = std::max(best, {cosine, j, i});
      }
    }
    const auto [cosine, kept, joined] = best;
    if (kept == joined) break;
    join(sums, clusters, kept, joined);
  }
  sort();
  for (Index i = std::ssize(clusters) - 1; i >= 0; --i) {
    if (own_part(sums, clusters, i) < kLeastOwnPart) clusters.erase(clusters.begin() + i);
  }
  Table groups = Table::Zero(std::ssize(clusters), sums.size());
  for (Index k = 0; k < groups.rows(); ++k) groups(k, clusters[k].windows).setOnes();
  return groups;
}

StepSets seats_of_windows(Backend& backend, const StepFeatures& features) {
  Sums windows{window_products(backend, features.signatures.values) / full_likeness(features),
               window_products(backend, features.signatures.evidence)};
  const std::vector<Cluster> clusters =
      agglomerate(windows, {.least_cosine = 0.8F, .audible_part = 0.02F});
  const Table groups =
      distinct_seats(windows, clusters, Column::Constant(windows.size(), kWindowSteps));
  return groups.NullaryExpr(groups.rows(), features.steps(),
                            [&](Index k, Index t) { return groups(k, t / kWindowSteps); });
}

/// Sweeps of coordinate descent on aᵀGa / 2 − bᵀa, for a ≥ 0.
Column nonnegative_solution(const Table& gram, const Column& right) {
  constexpr int kSweeps = 12;
  constexpr float kRidge = 1e-3F;
  Column mix = Column::Zero(right.size());
  for (Index step = 0; step < kSweeps * mix.size(); ++step) {
    const Index k = step % mix.size();
    mix[k] = std::max(mix[k] + (right[k] - gram.row(k).dot(mix)) / (gram(k, k) + kRidge), 0.0F);
  }
  return mix;
}

}  // namespace

SetSignatures::SetSignatures(Backend& backend, const StepFeatures& features, const StepSets& sets)
    : backend_(backend), features_(features) {
  const Index count = sets.rows();
  Table folded = Table::Zero(2 * count, sets.cols());
  for (Index t = 0; t < sets.cols(); ++t)
    folded.col(t).segment(fold_of(t) * count, count) = sets.col(t);
  const Batch weights = backend.upload({matrix_from(folded)});
  const auto [values, evidence] =
      download_together(backend, backend.matmul(weights, features.signatures.values, false),
                        backend.matmul(weights, features.signatures.evidence, false));
  for (const Index fold : {0, 1}) {
    values_[fold] = as_table(values.front()).middleRows(fold * count, count);
    evidence_[fold] = as_table(evidence.front()).middleRows(fold * count, count);
  }
}

Sums SetSignatures::sums(Index bins) const {
  bins = std::min(bins, evidence_[0].cols());
  const auto products = [](const std::array<Table, 2>& folds, Index columns) {
    const Table whole = folds[0].leftCols(columns) + folds[1].leftCols(columns);
    Table all = whole.lazyProduct(whole.transpose());
    all.diagonal() =
        2 * folds[0].leftCols(columns).cwiseProduct(folds[1].leftCols(columns)).rowwise().sum();
    return all;
  };
  return {products(values_, bins * features_.dimensions * features_.dimensions) /
              full_likeness(features_),
          products(evidence_, bins)};
}

void SetSignatures::regroup(const Table& groups) {
  for (const Index fold : {0, 1}) {
    values_[fold] = groups.lazyProduct(values_[fold]).eval();
    evidence_[fold] = groups.lazyProduct(evidence_[fold]).eval();
  }
}

// With each set's mean μ_k in every bin f, from the other fold, a step with the signature S and the
// evidence E has b_k = Σ_f ⟨S_f, μ_kf⟩ and G_kl = Σ_f E_f ⟨μ_kf, μ_lf⟩.
Table SetSignatures::shares() const {
  constexpr float kPriorEvidence = 1.5F;  // for a mean of zero
  const Index count = values_[0].rows();
  const Index bins = evidence_[0].cols();
  const Index size = values_[0].cols() / bins;
  Table means(2 * count, bins * size);
  Table pairs(2 * count * count, bins);
  for (const Index fold : {0, 1}) {
    for (Index f = 0; f < bins; ++f) {
      auto own = means.block(fold * count, f * size, count, size);
      own = values_[1 - fold].middleCols(f * size, size).array().colwise() /
            (evidence_[1 - fold].col(f).array() + kPriorEvidence);
      pairs.col(f).segment(fold * count * count, count * count) =
          own.lazyProduct(own.transpose()).eval().reshaped();
    }
  }
  const Batch uploaded = backend_.upload({matrix_from(means), matrix_from(pairs)});
  const auto [rights, grams] = download_together(
      backend_, backend_.matmul(features_.signatures.values, uploaded.select({0}), true),
      backend_.matmul(features_.signatures.evidence, uploaded.select({1}), true));
  const auto of_own_fold = [](const Matrix& both) {
    Table own(both.rows, both.cols / 2);
    for (Index t = 0; t < own.rows(); ++t)
      own.row(t) = as_table(both).row(t).segment(fold_of(t) * own.cols(), own.cols());
    return with_neighbours(own);
  };
  const Table right = of_own_fold(rights.front());
  const Table gram = of_own_fold(grams.front());
  Table all(count, right.rows());
  for (Index t = 0; t < right.rows(); ++t)
    all.col(t) = nonnegative_solution(gram.row(t).reshaped(count, count), right.row(t).transpose());
  return all;
}

Column presence_in(const StepFeatures& features, const Column& typical_steps) {
  constexpr float kOfTypical = 0.2F;
  constexpr float kLeast = 20;
  constexpr float kMost = 80;
  const Eigen::ArrayXf evidence = with_neighbours(features.evidence).col(0);
  const Eigen::ArrayXf own = evidence * typical_steps.array();
  const float typical = own.square().sum() / (own.sum() + kNoEvidence);
  return evidence / (evidence + std::clamp(kOfTypical * typical, kLeast, kMost));
}

SeatShares find_seat_shares(Backend& backend, const StepFeatures& features) {
  constexpr int kRounds = 4;
  constexpr float kAlone = 0.7F;
  const Table none(0, features.steps());
  SeatShares seats{features.dimensions > 1 ? seats_of_windows(backend, features) : none, none};
  for (int round = 0; round < kRounds && seats.alone.rows() > 0; ++round) {
    backend.cancellation_point();
    SetSignatures signatures(backend, features, seats.alone);
    if (round > 0) {
      std::vector<Cluster> clusters;
      clusters.reserve(seats.alone.rows());
      for (Index k = 0; k < seats.alone.rows(); ++k) clusters.push_back({k, {k}});
      const Table groups = distinct_seats(signatures.sums(), clusters, seats.alone.rowwise().sum());
      if (groups.rows() == 0) return {none, none};
      signatures.regroup(groups);
      seats.alone = groups.lazyProduct(seats.alone).eval();
    }
    seats.shares = signatures.shares();
    for (Index k = 0; k < seats.shares.rows(); ++k)
      seats.shares.row(k).array() *= presence_in(features, seats.alone.row(k)).transpose().array();
    const Column least = (kAlone * seats.shares.colwise().sum()).cwiseMax(kClearShare);
    seats.alone = ((seats.shares.rowwise() - least.transpose()).array() > 0).cast<float>();
  }
  return seats;
}

}  // namespace unweave
