#include "host/analysis/arrays/arrivals.hpp"

#include <algorithm>
#include <cmath>

#include "host/analysis/arrays/tune.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

constexpr double kWindowSeconds = 0.032;
/// Points of a correlation. They span the window, so it is sampled at about 32 kHz at any rate.
constexpr Index kLags = 1024;
#define kLeastClarity tune("LC", 2.2)
/// Onsets whose delays are this close, as a root mean square, have one source. So may those that
/// are a few times as far apart.
#define kSameSeconds tune("SS", 25e-6)
#define kNearSeconds tune("NS", 60e-6)

/// The part of each bin's magnitude that is new, in the band where speech is strong.
Batch onset_weights(Backend& backend, const Batch& magnitudes, double bin_hz, int sample_rate) {
  const float kRise = tune("RISE", 1.5F);
  const float kAboveBackground = tune("AB", 1.5F);
  constexpr double kBackgroundPart = 0.2;
  constexpr double kLowestHz = 250;
  const double highest_hz = std::min(7000.0, 0.45 * sample_rate);
  std::vector<IndexRange> earlier;
  std::vector<IndexRange> later;
  for (const Shape& shape : magnitudes.shapes()) {
    earlier.push_back({0, shape.rows - 1});
    later.push_back({1, shape.rows - 1});
  }
  const auto lower = [&](const Batch& to, const Batch& by, float gain) {
    add_to(backend, to, by, std::vector(to.size(), -gain), 0);
  };
  const Batch fresh = copy_of(backend, magnitudes);
  lower(fresh.rows(later), magnitudes.rows(earlier), kRise);
  lower(fresh, backend.quantiles(magnitudes, kBackgroundPart).broadcast_to(fresh), kAboveBackground);
  const Batch weights = backend.zeros(fresh.shapes());
  backend.add_shares(fresh, 1, magnitudes, weights);
  Matrix band(1, weights.shape(0).cols);
  for (Index f = 1; f < std::min(band.cols, kLags / 2); ++f) {
    const double hz = static_cast<double>(f) * bin_hz;
    band(0, f) = hz >= kLowestHz && hz <= highest_hz ? 1 : 0;
  }
  return backend.hadamard(weights,
                          backend.upload({band}).repeat(weights.size()).broadcast_to(weights));
}

/// Of each frame but the first and the last. An inverse transform without overlap leaves the frames'
/// correlations side by side.
std::vector<Matrix> correlation_peaks(Backend& backend, const Batch& phases) {
  std::vector<Shape> shapes;
  std::vector<IndexRange> whole_frames;
  for (const Shape& shape : phases.shapes()) {
    shapes.push_back({1, (shape.rows - 1) * kLags + 1});
    whole_frames.push_back({kLags / 2, (shape.rows - 2) * kLags});
  }
  const Batch correlations = backend.istft(phases, {std::vector<float>(kLags, 1), kLags}, shapes);
  return backend.download(backend.peaks_of_periods(correlations.samples(whole_frames), kLags));
}

double distance(const std::vector<double>& a, const std::vector<double>& b) {
  double sum = 0;
  for (std::size_t m = 0; m < a.size(); ++m) sum += (a[m] - b[m]) * (a[m] - b[m]);
  return std::sqrt(sum / static_cast<double>(a.size()));
}

double weight_of(const Onset& onset) {
  return std::sqrt(onset.clarity - kLeastClarity);
}

/// Of the onsets that are left, those around `centre`.
Arrival gather(const Onsets& onsets, const std::vector<Index>& left, const Onset& centre) {
  Arrival arrival{std::vector<double>(centre.delays.size()), {}};
  const double same = kSameSeconds;
  for (const Index i : left) {
    if (distance(onsets[i].delays, centre.delays) >= same) continue;
    arrival.onsets.push_back(i);
    arrival.weight += weight_of(onsets[i]);
    for (std::size_t m = 0; m < centre.delays.size(); ++m)
      arrival.delays[m] += weight_of(onsets[i]) * onsets[i].delays[m];
  }
  for (double& delay : arrival.delays) delay /= arrival.weight;
  return arrival;
}

}  // namespace

std::vector<Onsets> find_onsets(Backend& backend, const Batch& signals, Index microphones,
                                int sample_rate) {
  const Index size = fast_size_near(kWindowSeconds * sample_rate);
  const Framing framing = hann_framing(size, size / 2);
  const double window_seconds = static_cast<double>(size) / sample_rate;
  std::vector<Onsets> found(signals.size() / microphones);
  std::vector<Index> items;  // of the clips that have a whole frame
  for (Index i = 0; i < signals.size(); ++i) {
    if (framing.frames(signals.shape(i).cols) > 2) items.push_back(i);
  }
  if (items.empty()) return found;

  const Batch spectra = backend.stft(signals.select(items), framing);
  const Batch weights = onset_weights(backend, backend.magnitudes(spectra, microphones),
                                      1 / window_seconds, sample_rate);
  const std::vector<Matrix> peaks = correlation_peaks(
      backend, backend.relative_phases(spectra, microphones, weights, kLags / 2 + 1));
  const std::vector<Matrix> squares =
      backend.download(backend.row_sums(backend.hadamard(weights, weights)));
  const Index pairs = microphones - 1;
  for (Index clip = 0; clip < weights.size(); ++clip) {
    for (Index t = 1; t + 1 < squares[clip].cols; ++t) {
      const double scale = kLags / 2.0 / std::sqrt(squares[clip](0, t) + 1.0);
      Onset onset{static_cast<double>(t) * window_seconds / 2, {}, 0, kLags};
      for (Index m = 0; m < pairs; ++m) {
        const float* peak = peaks[clip * pairs + m].row(t - 1);
        onset.delays.push_back(std::remainder(peak[0] / kLags, 1.0) * window_seconds);
        onset.clarity += scale * std::abs(peak[1]) / static_cast<double>(pairs);
        onset.least_clarity = std::min(onset.least_clarity, scale * std::abs(peak[1]));
      }
      if (onset.clarity > kLeastClarity) found[items[clip * microphones] / microphones].push_back(onset);
    }
  }
  return found;
}

std::vector<Arrival> find_arrivals(const Onsets& onsets, Index most) {
  constexpr Index kMostCentres = 256;
  std::vector<Index> left(onsets.size());
  for (Index i = 0; i < std::ssize(left); ++i) left[i] = i;
  std::ranges::stable_sort(left, std::greater(), [&](Index i) { return onsets[i].clarity; });
  std::vector<Arrival> arrivals;
  while (!left.empty() && std::ssize(arrivals) < most) {
    Arrival best;
    for (Index i = 0; i < std::min(std::ssize(left), kMostCentres); ++i) {
      Arrival tried = gather(onsets, left, onsets[left[i]]);
      if (tried.weight > best.weight) best = std::move(tried);
    }
    const double near = kNearSeconds;
    std::erase_if(left, [&](Index i) { return distance(onsets[i].delays, best.delays) < near; });
    arrivals.push_back(std::move(best));
  }
  return arrivals;
}

Index count_talkers(const std::vector<Arrival>& arrivals) {
  const double kLeastPart = tune("LP", 0.07);
  const std::size_t kLeastOnsets = tune("LO", 3);
  const auto is_rare = [&](const Arrival& arrival) {
    return arrival.onsets.size() < kLeastOnsets ||
           arrival.weight < kLeastPart * arrivals.front().weight;
  };
  return std::ranges::find_if(arrivals, is_rare) - arrivals.begin();
}

double delay_in_room(const Onsets& onsets) {
  constexpr double kSureClarity = 3;
  constexpr double kLeastSeconds = 20e-6;
  constexpr double kMostSeconds = 8e-3;  // longer ones are effects
  constexpr double kLeastPart = 0.15;
  constexpr Index kMostLookedAt = 8;
  Onsets sure;
  double total = 0;
  for (const Onset& onset : onsets) {
    if (onset.clarity < kSureClarity) continue;
    total += weight_of(onset);
    if (onset.least_clarity > kSureClarity / 2) sure.push_back(onset);
  }
  double delayed = 0;
  double longest = 0;
  const std::vector<Arrival> arrivals = find_arrivals(sure, kMostLookedAt);
  for (Index k = 0; k < count_talkers(arrivals); ++k) {
    const double own = std::abs(std::ranges::max(arrivals[k].delays, {}, [](double x) { return x * x; }));
    if (own < kLeastSeconds || own > kMostSeconds) continue;
    delayed += arrivals[k].weight;
    longest = std::max(longest, own);
  }
  return delayed > kLeastPart * total ? longest : 0;
}

}  // namespace unweave
