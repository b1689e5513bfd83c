#include "host/corpus/clocks/coherence.hpp"

#include <numbers>

#include "host/analysis/transforms/framing.hpp"

namespace unweave {
namespace {

constexpr Index kLags = 4096;

}  // namespace

Coherence::Coherence(const Recorder& reference, const Recorder& other)
    : reference_(reference),
      other_(other),
      size_(fast_size_near(kFrameSeconds * reference.rate())),
      band_(IndexRange{26, 998}.within({0, 9 * size_ / 20})),
      window_(Eigen::ArrayXf::Map(hann_framing(size_, size_).window.data(), size_).cast<double>()),
      fft_(size_),
      inverse_(kLags) {}

Eigen::ArrayXcd Coherence::turns(double frames) const {
  const double angle = 2 * std::numbers::pi * frames / static_cast<double>(size_);
  const std::complex<double> step = std::polar(1.0, angle);
  Eigen::ArrayXcd all(band_.count);
  all[0] = std::polar(1.0, angle * static_cast<double>(band_.first));
  for (Index f = 1; f < band_.count; ++f) all[f] = all[f - 1] * step;
  return all;
}

Eigen::ArrayXcd Coherence::around(Index centre, Lag lag) {
  constexpr double kSilence = 1e-100;
  const Index hop = size_ / 2;
  const IndexRange block{centre - (block_frames() + hop) / 2, block_frames() + hop};
  const Index whole = std::llround(lag.frames);
  const Eigen::ArrayXd own = reference_.read(block);
  const Eigen::ArrayXd others = other_.read({block.first + whole, block.count});
  const auto spectrum_of = [&](const Eigen::ArrayXd& samples, Index first) -> Eigen::ArrayXcd {
    fft_.signal() = samples.segment(first, size_) * window_;
    fft_.forward();
    return fft_.spectrum().segment(band_.first, band_.count);
  };
  Eigen::ArrayXcd cross = Eigen::ArrayXcd::Zero(band_.count);
  Eigen::ArrayX2d powers = Eigen::ArrayX2d::Zero(band_.count, 2);
  for (Index first = 0; first < block_frames(); first += hop) {
    const Eigen::ArrayXcd a = spectrum_of(own, first);
    const Eigen::ArrayXcd b = spectrum_of(others, first);
    cross += b * a.conjugate() *
             turns(lag.frames - static_cast<double>(whole) +
                   lag.drift * static_cast<double>(block.first + first + hop - centre));
    powers.col(0) += a.abs2();
    powers.col(1) += b.abs2();
  }
  return cross * (cross.abs2().sqrt() / (powers.col(0) * powers.col(1) + kSilence));
}

Coherence::Peak Coherence::peak_of(const Eigen::ArrayXcd& x) {
  inverse_.spectrum() = 0;
  inverse_.spectrum().segment(band_.first, band_.count) = x;
  inverse_.backward();
  const auto at = [sums = inverse_.signal()](Index lag) { return sums[(lag + kLags) % kLags] / 2; };
  Index best = 0;
  inverse_.signal().maxCoeff(&best);
  const double slope = (at(best + 1) - at(best - 1)) / 2;
  const double bend = 2 * at(best) - at(best + 1) - at(best - 1);
  const double part = bend > 0 ? slope / bend : 0;
  const double lag = static_cast<double>(best < kLags / 2 ? best : best - kLags) + part;
  return {lag * static_cast<double>(size_) / kLags, at(best) + slope * part / 2};
}

void DriftEstimator::add(IndexRange piece, Index offset) {
  const Index length = coherence_.block_frames();
  std::vector<Eigen::ArrayXcd> blocks;
  for (Index first = piece.first; first + length <= piece.end(); first += length) {
    blocks.push_back(coherence_.around(first + length / 2, {static_cast<double>(offset)}));
    for (std::size_t n = 0; n < kGaps.size() && kGaps[n] < std::ssize(blocks); ++n) {
      if (products_[n].size() == 0) products_[n].setZero(blocks.back().size());
      products_[n] += blocks.back() * blocks.rbegin()[kGaps[n]].conjugate();
    }
  }
}

std::optional<double> DriftEstimator::drift() const {
  constexpr Index kSteps = 1200;
  constexpr double kMost = 300e-6;
  constexpr double kLeastDeviations = 9;
  const auto length = static_cast<double>(coherence_.block_frames());
  const Eigen::ArrayXd drifts = Eigen::ArrayXd::LinSpaced(kSteps + 1, -kMost, kMost);
  Eigen::ArrayXd fits = Eigen::ArrayXd::Zero(drifts.size());
  double variance = 0;
  for (std::size_t n = 0; n < kGaps.size() && products_[n].size() > 0; ++n) {
    const double apart = length * static_cast<double>(kGaps[n]);
    const Eigen::ArrayXcd step = coherence_.turns((drifts[1] - drifts[0]) * apart);
    Eigen::ArrayXcd turned = products_[n] * coherence_.turns(drifts[0] * apart);
    variance += turned.abs2().sum() / 2;
    for (double& fit : fits) {
      fit += turned.sum().real();
      turned *= step;
    }
  }
  Index best = 0;
  if (fits.maxCoeff(&best) <= kLeastDeviations * std::sqrt(variance)) return std::nullopt;
  return drifts[best];
}

std::optional<double> drift_in(const Recorder& reference, IndexRange piece, const Recorder& other,
                               Index offset) {
  DriftEstimator estimator(reference, other);
  estimator.add(piece, offset);
  return estimator.drift();
}

}  // namespace unweave
