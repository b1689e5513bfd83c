#include "host/scoring/metrics/bss_eval.hpp"

#include <fmt/format.h>

#include <Eigen/SVD>

#include "host/scoring/metrics/assignment.hpp"
#include "host/scoring/metrics/correlations.hpp"

namespace unweave {
namespace {

using Eigen::MatrixXd;

double mean_channel_energy(const Excerpt& excerpt, bool images) {
  if (images || excerpt.rows() == 1) return excerpt.cast<double>().square().sum();
  return excerpt.cast<double>().colwise().mean().square().sum();
}

/// Rows that combine a reference's channels into uncorrelated ones, with energy 1 in all. A panned
/// copy of one signal gives one row, which keeps the Gram matrix regular.
MatrixXd principal_channels(const MatrixXd& covariance) {
  const double energy = covariance.trace();
  const Eigen::JacobiSVD<MatrixXd, Eigen::NoQRPreconditioner> svd(covariance, Eigen::ComputeFullU);
  const Index rank = (svd.singularValues().array() > 0.1 * kLeastLoading * energy).count();
  return svd.matrixU().leftCols(rank).transpose() / std::sqrt(energy);
}

/// `basis` combines the references' channels, and `scales` bring the estimates to energy 1.
Projection project(const std::vector<MatrixXd>& lags, const MatrixXd& basis,
                   const Eigen::VectorXd& scales) {
  if (basis.rows() == 0) return {Eigen::VectorXd::Zero(scales.size())};
  std::vector<MatrixXd> own;
  std::vector<MatrixXd> cross;
  for (const MatrixXd& lag : lags) {
    const MatrixXd combined = basis * lag;
    own.emplace_back(combined.leftCols(basis.cols()) * basis.transpose());
    cross.emplace_back(combined.rightCols(scales.size()) * scales.asDiagonal());
  }
  return project_on_delays(own, cross);
}

}  // namespace

BssEval::BssEval(const Workers& workers, const std::vector<AudioSource>& references,
                 const std::vector<AudioSource>& estimates, bool images, Index taps)
    : images_(images),
      channels_(images ? references.front().shape.channels : 1),
      taps_(taps),
      references_(references.size()),
      estimates_(estimates.size()),
      products_(references.size(), estimates.size()),
      by_one_(references.size(), estimates.size()) {
  const Index sources = std::ssize(references);
  const Index c = channels_;
  std::vector<AudioSource> all = references;
  for (const AudioSource& estimate : estimates) all.push_back(estimate);
  const std::vector<MatrixXd> lags = correlations(workers, all, sources, taps, !images);

  Eigen::VectorXd scales(estimates_.size() * c);
  for (Index i = 0; i < estimates_.size(); ++i) {
    estimates_(i) = sum_over(
        [&](const Excerpt& piece) { return mean_channel_energy(piece, images); }, estimates[i]);
    scales.segment(i * c, c).fill(estimates_(i) > 0 ? 1 / std::sqrt(estimates_(i)) : 0);
    for (Index j = 0; j < sources; ++j)
      products_(j, i) = lags[0].block(j * c, (sources + i) * c, c, c).trace();
  }
  // The basis of all the references comes first, since it takes longest.
  MatrixXd basis = MatrixXd::Zero(sources * c, sources * c);
  std::vector<IndexRange> rows(1);
  for (Index j = 0; j < sources; ++j) {
    const MatrixXd covariance = lags[0].block(j * c, j * c, c, c);
    references_(j) = covariance.trace();
    const MatrixXd own = principal_channels(covariance);
    basis.block(rows[0].count, j * c, own.rows(), c) = own;
    rows.push_back({rows[0].count, own.rows()});
    rows[0].count += own.rows();
    if (own.rows() > 0 && own.rows() < c)
      note_ =
          "references with dependent channels, as from panning, count by their independent ones";
  }
  for (const IndexRange some : rows) bases_.emplace_back(basis.middleRows(some.first, some.count));
  projections_.resize(rows.size());
  workers.for_each(std::ssize(rows),
                   [&](Index n) { projections_[n] = project(lags, bases_[n], scales); });

  const auto energies = [&](const Projection& projection) -> Eigen::VectorXd {
    return projection.energies.reshaped(c, estimates_.size())
        .colwise()
        .sum()
        .transpose()
        .cwiseProduct(estimates_);
  };
  by_all_ = energies(projections_[0]);
  for (Index j = 0; j < sources; ++j) by_one_.row(j) = energies(projections_[1 + j]);
  if (projections_[0].singular) {
    note_ = fmt::format("the references are nearly singular; {:.0e} was added to the diagonal",
                        projections_[0].loading);
  }
}

BssRatios BssEval::ratios(Index reference, Index estimate) const {
  const double truth = references_(reference);
  const double whole = estimates_(estimate);
  if (truth == 0) return {.note = "the reference's channels cancel in mono"};
  const double target = above_rounding(by_one_(reference, estimate), whole);
  const double explained = std::max(above_rounding(by_all_(estimate), whole), target);
  BssRatios ratios{ratio_db(target, above_rounding(whole - target, whole)), NAN,
                   ratio_db(target, above_rounding(explained - target, whole)),
                   ratio_db(explained, above_rounding(whole - explained, whole)), note_};
  if (whole == 0) {
    ratios.sdr = -INFINITY;
    ratios.note = note_.empty() ? "the estimate is silent" : "the estimate is silent; " + note_;
  }
  if (images_) {
    const double shared = 2 * products_(reference, estimate);
    ratios.sdr = ratio_db(truth, above_rounding(whole - shared + truth, truth));
    ratios.isr = ratio_db(truth, above_rounding(target - shared + truth, truth));
  }
  return ratios;
}

MatrixXd BssEval::filters(Index estimate, Index channel, std::optional<Index> reference) const {
  const Index n = reference ? 1 + *reference : 0;
  const MatrixXd& found = projections_[n].filters;
  if (found.size() == 0) return MatrixXd::Zero(taps_, bases_[n].cols());
  const MatrixXd of_basis =
      found.col(estimate * channels_ + channel).reshaped(bases_[n].rows(), taps_);
  return std::sqrt(estimates_(estimate)) * of_basis.transpose() * bases_[n];
}

std::vector<Index> BssEval::best_order() const {
  // The estimate of a silent source is a faint leak of another, and may well have the better SIR.
  if ((references_.array() == 0).any()) return best_assignment(by_one_);
  constexpr double kBeyondAnyDb = 200;
  // References that are copies of each other tie in SIR, and their plain error decides.
  constexpr double kTieWeight = 1e-4;
  const auto bounded = [&](double decibels) {
    return std::isnan(decibels) ? -kBeyondAnyDb : std::clamp(decibels, -kBeyondAnyDb, kBeyondAnyDb);
  };
  MatrixXd gains = MatrixXd::Zero(references_.size(), estimates_.size());
  for (Index j = 0; j < gains.rows(); ++j) {
    for (Index i = 0; i < gains.cols(); ++i) {
      const double error = estimates_(i) - 2 * products_(j, i) + references_(j);
      gains(j, i) = bounded(ratios(j, i).sir) +
                    kTieWeight * bounded(ratio_db(references_(j), std::max(error, 0.0)));
    }
  }
  return best_assignment(gains);
}

}  // namespace unweave
