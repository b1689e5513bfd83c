#include "host/scoring/metrics/distances.hpp"

#include <numbers>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/loudness.hpp"
#include "host/scoring/metrics/real_fft.hpp"

namespace unweave {
namespace {

double squared_distance(const Excerpt& left, const Excerpt& right) {
  return (left.cast<double>() - right.cast<double>()).square().sum();
}

}  // namespace

double si_sdr(const Excerpt& reference, const Excerpt& estimate) {
  const double energy = reference.cast<double>().square().sum();
  const double gain = (reference.cast<double>() * estimate.cast<double>()).sum() / energy;
  const double target = gain * gain * energy;
  return ratio_db(
      target,
      above_rounding((estimate.cast<double>() - gain * reference.cast<double>()).square().sum(),
                     target));
}

double isnr(const Excerpt& reference, const Excerpt& estimate, const Excerpt& mixture) {
  return ratio_db(squared_distance(mixture, reference), squared_distance(estimate, reference));
}

double morita_score(const Excerpt& reference, const Excerpt& estimate) {
  const double error = (reference.cast<double>() - estimate.cast<double>()).abs().mean();
  return 100 * (1 - error / reference.abs().maxCoeff());
}

LoudnessMeter::LoudnessMeter(const Excerpt& mixture, int sample_rate) {
  const Index size = fast_size_near(0.04 * sample_rate);
  const double turn = 2 * std::numbers::pi / static_cast<double>(size);
  window_ = 0.54 - 0.46 * (turn * Eigen::ArrayXd::LinSpaced(size, 0, size - 1)).cos();
  ear_.resize(size / 2 + 1);
  for (Index bin = 0; bin < ear_.size(); ++bin) {
    const double hz = static_cast<double>(bin * sample_rate) / static_cast<double>(size);
    ear_(bin) = ear_gain(hz);
    band_of_bin_.push_back(critical_band(hz, sample_rate / 2.0));
  }
  threshold_ = kHearingThreshold * band_energies(mixture).mean();
}

Eigen::ArrayXXd LoudnessMeter::band_energies(const Excerpt& excerpt) const {
  const Index size = window_.size();
  const Index hop = size / 2;
  RealFft fft(size);
  Eigen::ArrayXXd energies = Eigen::ArrayXXd::Zero(kCriticalBands, ceil_div(excerpt.cols(), hop));
  for (Index frame = 0; frame < energies.cols(); ++frame) {
    const Index count = std::min(size, excerpt.cols() - frame * hop);
    for (Index channel = 0; channel < excerpt.rows(); ++channel) {
      fft.signal().head(count) =
          excerpt.row(channel).segment(frame * hop, count).cast<double>().transpose() *
          window_.head(count);
      fft.signal().tail(size - count) = 0;
      fft.forward();
      for (Index bin = 0; bin < ear_.size(); ++bin)
        energies(band_of_bin_[bin], frame) += ear_(bin) * std::norm(fft.spectrum()(bin));
    }
  }
  return energies;
}

double LoudnessMeter::error_db(const Excerpt& reference, const Excerpt& estimate) const {
  const auto loudness = [&](const Excerpt& excerpt) -> Eigen::ArrayXXd {
    return (band_energies(excerpt) + threshold_).pow(kLoudnessExponent) -
           std::pow(threshold_, kLoudnessExponent);
  };
  const Eigen::ArrayXXd truth = loudness(reference);
  return 2 * ratio_db((loudness(estimate) - truth).abs().sum(), truth.sum());
}

}  // namespace unweave
