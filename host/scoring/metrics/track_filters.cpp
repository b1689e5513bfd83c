#include "host/scoring/metrics/track_filters.hpp"

#include "host/scoring/metrics/correlations.hpp"
#include "host/scoring/metrics/real_fft.hpp"

namespace unweave {
namespace {

using Eigen::ArrayXd;

/// `count` samples of a channel from `first` on, with zeros outside the excerpt.
ArrayXd padded(const Excerpt& excerpt, Index channel, Index first, Index count) {
  ArrayXd samples = ArrayXd::Zero(count);
  const Index start = std::max<Index>(first, 0);
  const Index inside = std::min(first + count, excerpt.cols()) - start;
  if (inside > 0) {
    samples.segment(start - first, inside) =
        excerpt.row(channel).segment(start, inside).transpose().cast<double>();
  }
  return samples;
}

/// Of each column, scaled for the inverse transform.
Eigen::ArrayXXcd spectra_of(RealFft& fft, const Eigen::MatrixXd& filters) {
  Eigen::ArrayXXcd spectra(fft.spectrum().size(), filters.cols());
  for (Index a = 0; a < filters.cols(); ++a) {
    fft.signal() = 0;
    fft.signal().head(filters.rows()) = filters.col(a) / static_cast<double>(fft.signal().size());
    fft.forward();
    spectra.col(a) = fft.spectrum();
  }
  return spectra;
}

/// The last `count` samples of the sum of the filtered signals, which have not wrapped around.
ArrayXd filtered(RealFft& fft, const Eigen::Ref<const Eigen::ArrayXXcd>& spectra,
                 const Eigen::ArrayXXcd& responses, Index count) {
  fft.spectrum() = 0;
  for (Index a = 0; a < spectra.cols(); ++a) fft.spectrum() += spectra.col(a) * responses.col(a);
  fft.backward();
  return fft.signal().tail(count);
}

}  // namespace

/// A frame's projections are not orthogonal ones, so no energy follows from the others.
struct TrackFilters::Energies {
  double reference = 0;     ///< s
  double error = 0;         ///< ŝ − s
  double spatial = 0;       ///< P_j ŝ − s
  double target = 0;        ///< P_j ŝ
  double interference = 0;  ///< P ŝ − P_j ŝ
  double explained = 0;     ///< P ŝ
  double artefacts = 0;     ///< ŝ − P ŝ

  void add(const ArrayXd& truth, const ArrayXd& estimate, const ArrayXd& by_own,
           const ArrayXd& by_all) {
    reference += truth.square().sum();
    error += (estimate - truth).square().sum();
    spatial += (by_own - truth).square().sum();
    target += by_own.square().sum();
    interference += (by_all - by_own).square().sum();
    explained += by_all.square().sum();
    artefacts += (estimate - by_all).square().sum();
  }
};

TrackFilters::TrackFilters(const BssEval& track, std::vector<Pairing> pairs, Index channels,
                           Index taps)
    : track_(track),
      pairs_(std::move(pairs)),
      channels_(channels),
      taps_(taps),
      fft_size_(overlap_save_size(taps)) {
  RealFft fft(fft_size_);
  for (const auto [j, i] : pairs_) {
    for (Index c = 0; c < channels; ++c) {
      responses_.push_back(
          {spectra_of(fft, track.filters(i, c, j).middleCols(j * channels, channels)),
           spectra_of(fft, track.filters(i, c))});
    }
  }
}

// museval refuses a track with a stem that is silent throughout. Here such a stem costs no frame.
bool TrackFilters::has_a_pause(const std::vector<Excerpt>& references,
                               const std::vector<Excerpt>& estimates) const {
  const auto is_silent = [](const Excerpt& frame) { return (frame == 0).all(); };
  for (Index j = 0; j < std::ssize(references); ++j) {
    if (is_silent(references[j]) && !track_.is_silent_reference(j)) return true;
  }
  for (const auto [j, i] : pairs_) {
    if (is_silent(estimates[i]) && !track_.is_silent_estimate(i) && !track_.is_silent_reference(j))
      return true;
  }
  return false;
}

// By overlap-save. The frame is cut out first, so the filters ring on past its end.
std::vector<TrackFilters::Energies> TrackFilters::energies(
    const std::vector<Excerpt>& references, const std::vector<Excerpt>& estimates) const {
  const Index block = fft_size_ - taps_ + 1;
  RealFft fft(fft_size_);
  Eigen::ArrayXXcd spectra(fft.spectrum().size(), std::ssize(references) * channels_);
  std::vector<Energies> sums(pairs_.size());
  for (Index first = 0; first < references.front().cols() + taps_ - 1; first += block) {
    for (Index a = 0; a < spectra.cols(); ++a) {
      fft.signal() = padded(references[a / channels_], a % channels_, first - taps_ + 1, fft_size_);
      fft.forward();
      spectra.col(a) = fft.spectrum();
    }
    for (Index n = 0; n < std::ssize(responses_); ++n) {
      const auto [j, i] = pairs_[n / channels_];
      const Index c = n % channels_;
      sums[n / channels_].add(
          padded(references[j], c, first, block), padded(estimates[i], c, first, block),
          filtered(fft, spectra.middleCols(j * channels_, channels_), responses_[n].of_own, block),
          filtered(fft, spectra, responses_[n].of_all, block));
    }
  }
  return sums;
}

std::vector<BssRatios> TrackFilters::ratios(const std::vector<Excerpt>& references,
                                            const std::vector<Excerpt>& estimates) const {
  if (has_a_pause(references, estimates))
    return {pairs_.size(), {.note = "museval leaves out a frame in which any stem is silent"}};
  const auto ratio = [](double signal, double error) {
    return ratio_db(signal, above_rounding(error, signal));
  };
  std::vector<BssRatios> ratios;
  for (const Energies& of : energies(references, estimates)) {
    const auto [j, i] = pairs_[ratios.size()];
    ratios.push_back({ratio(of.reference, of.error), ratio(of.reference, of.spatial),
                      ratio(of.target, of.interference), ratio(of.explained, of.artefacts),
                      track_.ratios(j, i).note});
  }
  return ratios;
}

}  // namespace unweave
