#include "host/scoring/metrics/distances.hpp"

#include <numbers>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/loudness.hpp"
#include "host/scoring/metrics/real_fft.hpp"

namespace unweave {
namespace {

/// ‖left − gain · right‖²
double squared_distance(const AudioSource& left, const AudioSource& right, double gain = 1) {
  const auto term = [gain](const Excerpt& x, const Excerpt& y) {
    return (x.cast<double>() - gain * y.cast<double>()).square().sum();
  };
  return sum_over(term, left, right);
}

}  // namespace

double si_sdr(const AudioSource& reference, const AudioSource& estimate) {
  const double energy = inner_product(reference, reference);
  const double gain = inner_product(reference, estimate) / energy;
  const double target = gain * gain * energy;
  return ratio_db(target, above_rounding(squared_distance(estimate, reference, gain), target));
}

double isnr(const AudioSource& reference, const AudioSource& estimate, const AudioSource& mixture) {
  return ratio_db(squared_distance(mixture, reference), squared_distance(estimate, reference));
}

double morita_score(const AudioSource& reference, const AudioSource& estimate) {
  const auto term = [](const Excerpt& x, const Excerpt& y) {
    return (x.cast<double>() - y.cast<double>()).abs().sum();
  };
  const double error =
      sum_over(term, reference, estimate) / static_cast<double>(reference.shape.samples());
  return 100 * (1 - error / reference.peak());
}

LoudnessMeter::LoudnessMeter(const AudioSource& mixture, int sample_rate) {
  const Index size = fast_size_near(0.04 * sample_rate);
  const double turn = 2 * std::numbers::pi / static_cast<double>(size);
  window_ = 0.54 - 0.46 * (turn * Eigen::ArrayXd::LinSpaced(size, 0, size - 1)).cos();
  ear_.resize(size / 2 + 1);
  for (Index bin = 0; bin < ear_.size(); ++bin) {
    const double hz = static_cast<double>(bin * sample_rate) / static_cast<double>(size);
    ear_(bin) = ear_gain(hz);
    band_of_bin_.push_back(critical_band(hz, sample_rate / 2.0));
  }
  double energy = 0;
  const std::vector<IndexRange> runs = runs_of_windows(mixture);
  for (const IndexRange run : runs) energy += band_energies(mixture, run).sum();
  threshold_ = kHearingThreshold * energy / static_cast<double>(kCriticalBands * runs.back().end());
}

std::vector<IndexRange> LoudnessMeter::runs_of_windows(const AudioSource& audio) const {
  constexpr Index kAtOnce = 256;
  const Index count = ceil_div(audio.shape.frames, window_.size() / 2);
  std::vector<IndexRange> runs;
  for (Index first = 0; first < count; first += kAtOnce)
    runs.push_back({first, std::min(kAtOnce, count - first)});
  return runs;
}

Eigen::ArrayXXd LoudnessMeter::band_energies(const AudioSource& audio, IndexRange windows) const {
  const Index size = window_.size();
  const Index hop = size / 2;
  const Audio part =
      audio.read(IndexRange{windows.first * hop, (windows.count - 1) * hop + size}.within(
          {0, audio.shape.frames}));
  const Excerpt excerpt = excerpt_of(part);
  RealFft fft(size);
  Eigen::ArrayXXd energies = Eigen::ArrayXXd::Zero(kCriticalBands, windows.count);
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

double LoudnessMeter::error_db(const AudioSource& reference, const AudioSource& estimate) const {
  double error = 0;
  double whole = 0;
  for (const IndexRange run : runs_of_windows(reference)) {
    const auto loudness = [&](const AudioSource& audio) -> Eigen::ArrayXXd {
      return (band_energies(audio, run) + threshold_).pow(kLoudnessExponent) -
             std::pow(threshold_, kLoudnessExponent);
    };
    const Eigen::ArrayXXd truth = loudness(reference);
    error += (loudness(estimate) - truth).abs().sum();
    whole += truth.sum();
  }
  return 2 * ratio_db(error, whole);
}

}  // namespace unweave
