#include "host/corpus/clocks/onset_match.hpp"

#include <bit>
#include <cmath>

#include "host/analysis/transforms/framing.hpp"
#include "host/scoring/metrics/real_fft.hpp"

namespace unweave {
namespace {

constexpr Index kBands = 12;
constexpr double kHopSeconds = 0.01;

/// Hops × bands, from 200 Hz to 4 kHz: the logarithm of the power.
Eigen::ArrayXXd levels_of(const Recorder& recorder, IndexRange range) {
  constexpr Index kHopsAtOnce = 512;
  constexpr double kSilence = 1e-30;
  const Index hop = recorder.frames_in(kHopSeconds);
  const Index size = fast_size_near(0.032 * recorder.rate());
  const Eigen::ArrayXd window =
      Eigen::ArrayXf::Map(hann_framing(size, size).window.data(), size).cast<double>();
  const double top = std::min(4000.0, 0.45 * recorder.rate());
  const Eigen::ArrayXi edges =
      (Eigen::ArrayXd::LinSpaced(kBands + 1, std::log(200), std::log(top)).exp() *
       static_cast<double>(size) / recorder.rate())
          .cast<int>();
  RealFft fft(size);
  Eigen::ArrayXXd powers(range.count / hop, kBands);
  Eigen::ArrayXd samples;
  for (Index t = 0; t < powers.rows(); ++t) {
    if (t % kHopsAtOnce == 0)
      samples = recorder.read(
          {range.first + t * hop, std::min(kHopsAtOnce, powers.rows() - t) * hop + size});
    fft.signal() = samples.segment(t % kHopsAtOnce * hop, size) * window;
    fft.forward();
    for (Index band = 0; band < kBands; ++band)
      powers(t, band) = fft.spectrum()
                            .segment(edges[band], std::max(edges[band + 1] - edges[band], 1))
                            .abs2()
                            .sum();
  }
  return (powers + kSilence).log();
}

/// Less their mean. They are capped, since the end of a digital silence would outweigh all others.
Eigen::ArrayXXd rises_of(const Eigen::ArrayXXd& levels) {
  constexpr Index kLag = 2;
  constexpr double kMost = 3;
  const Index count = levels.rows() - kLag;
  const Eigen::ArrayXXd rises =
      (levels.bottomRows(count) - levels.topRows(count)).max(0).min(kMost);
  return rises.rowwise() - rises.colwise().mean();
}

/// Σ a[t] · b[t + lag] over the bands, where negative lags count from the end.
Eigen::ArrayXd correlation_of(const Eigen::ArrayXXd& a, const Eigen::ArrayXXd& b) {
  RealFft fft(static_cast<Index>(std::bit_ceil<std::size_t>(a.rows() + b.rows())));
  const auto spectrum_of = [&](const auto& band) -> Eigen::ArrayXcd {
    fft.signal() = 0;
    fft.signal().head(band.size()) = band;
    fft.forward();
    return fft.spectrum();
  };
  Eigen::ArrayXcd sum = Eigen::ArrayXcd::Zero(fft.spectrum().size());
  for (Index band = 0; band < kBands; ++band)
    sum += spectrum_of(a.col(band)).conjugate() * spectrum_of(b.col(band));
  fft.spectrum() = sum;
  fft.backward();
  return fft.signal();
}

double quantile_of(Eigen::ArrayXd values, double part) {
  const auto place = values.begin() + quantile_rank(part, values.size());
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

}  // namespace

OnsetMatch find_offset(const Recorder& own, IndexRange piece, const Recorder& other, Index guess,
                       Index radius) {
  constexpr double kDeviationsOfMedian = 1.48;
  constexpr Index kLeastHops = 100;
  const Index hop = own.frames_in(kHopSeconds);
  piece = piece.within({0, own.frames});
  const IndexRange around =
      IndexRange{piece.first + guess, piece.count}.widened(radius).within({0, other.frames});
  if (std::min(piece.count, around.count) < 2 * kLeastHops * hop) return {guess};
  const Eigen::ArrayXXd a = rises_of(levels_of(own, piece));
  const Eigen::ArrayXXd b = rises_of(levels_of(other, around));
  const Eigen::ArrayXd sums = correlation_of(a, b);
  const Index first = kLeastHops - a.rows();
  Eigen::ArrayXd scores(b.rows() - kLeastHops - first + 1);
  for (Index n = 0; n < scores.size(); ++n) {
    const Index shared = IndexRange{first + n, a.rows()}.within({0, b.rows()}).count;
    scores[n] = sums[(first + n + sums.size()) % sums.size()] / std::sqrt(shared);
  }
  Index best = 0;
  const double peak = scores.maxCoeff(&best);
  if (peak <= 0) return {guess};
  return {around.first + (first + best) * hop - piece.first,
          peak / (kDeviationsOfMedian * quantile_of(scores.abs(), 0.5))};
}

bool has_events(const Recorder& own, IndexRange piece) {
  constexpr double kLeastSwing = 1.4;  // 6 dB
  const Eigen::ArrayXd level = levels_of(own, piece).rowwise().mean();
  return level.size() > 0 && quantile_of(level, 0.9) - quantile_of(level, 0.1) > kLeastSwing;
}

}  // namespace unweave
