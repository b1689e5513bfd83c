#include "host/methods/rooms/arrivals.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"

namespace unweave {
namespace {

constexpr double kWindowSeconds = 0.032;
/// Points of a correlation. They span the window, so it is sampled at about 32 kHz at any rate.
constexpr Index kLags = 1024;
constexpr double kNoDelay = std::numeric_limits<double>::infinity();
constexpr double kLeastClarity = 1.7;
/// Onsets whose delays are this close have one source, and the nearer ones beyond have no other.
constexpr double kSameSeconds = 30e-6;
constexpr double kNearSeconds = 70e-6;
/// In bins: from 500 Hz to 1.5 kHz, and from there to 6 kHz.
constexpr std::array kPhaseBands = {IndexRange{16, 32}, IndexRange{48, 144}};

/// The part of each bin's magnitude that is new, in the band where speech is strong.
Batch onset_weights(Backend& backend, const Batch& magnitudes, double bin_hz, int sample_rate) {
  constexpr float kRise = 1.8F;
  constexpr float kAboveBackground = 0.7F;
  constexpr double kBackgroundPart = 0.2;
  constexpr double kLowestHz = 250;
  const double highest_hz = std::min(7000.0, 0.45 * sample_rate);
  const Batch weights = new_parts(backend, magnitudes, {kRise, kAboveBackground, kBackgroundPart});
  Matrix band(1, weights.shape(0).cols);
  for (Index f = 1; f < std::min(band.cols, kLags / 2); ++f) {
    const double hz = static_cast<double>(f) * bin_hz;
    band(0, f) = hz >= kLowestHz && hz <= highest_hz ? 1 : 0;
  }
  return backend.hadamard(weights,
                          backend.upload({band}).repeat(weights.size()).broadcast_to(weights));
}

/// Of each frame but the first and the last. An inverse transform without overlap leaves the
/// frames' correlations side by side.
Batch correlation_peaks(Backend& backend, const Batch& phases) {
  std::vector<Shape> shapes;
  std::vector<IndexRange> whole_frames;
  for (const Shape& shape : phases.shapes()) {
    shapes.push_back({1, (shape.rows - 1) * kLags + 1});
    whole_frames.push_back({kLags / 2, (shape.rows - 2) * kLags});
  }
  const Batch correlations = backend.istft(phases, {std::vector<float>(kLags, 1), kLags}, shapes);
  return backend.peaks_of_periods(correlations.samples(whole_frames), kLags);
}

/// For each pair's weighted phases w·e^(iφ), the sums over the frames of
///   w² · max(1 − (sin φ / kMostSine)², 0)
Batch in_phase_by_bin(Backend& backend, const Batch& phases, Index bins) {
  constexpr float kMostSine = 0.15F;
  BinMap from_parts;
  for (Index f = 0; f < bins; ++f) from_parts.add_output(2 * f, {1, 1 - 1 / kMostSine / kMostSine});
  const Batch fits = backend.map_bins(backend.hadamard(phases, phases), from_parts);
  add_to(backend, fits, fits, std::vector<float>(fits.size(), 0), 0);
  return backend.column_sums(fits);
}

/// A lossy codec may join the channels in the upper band, and close microphones differ little in
/// the lower one. So the lesser counts.
double in_phase_part(std::span<const Matrix> of_pairs, const Matrix& squared_weights) {
  double least = 1;
  for (const IndexRange band : kPhaseBands) {
    const auto sum = [band](const Matrix& by_bin) {
      const IndexRange own = band.within({0, by_bin.cols});
      return own.count > 0
                 ? std::accumulate(by_bin.row(0) + own.first, by_bin.row(0) + own.end(), 0.0)
                 : 0;
    };
    if (const double whole = sum(squared_weights); whole > 0)
      least = std::min(least, sum(*std::ranges::max_element(of_pairs, {}, sum)) / whole);
  }
  return least;
}

/// `peaks` are one clip's, and `squares` the sums of its frames' squared weights.
Onsets onsets_from(std::span<const Matrix> peaks, const Matrix& squares, double window_seconds) {
  std::vector<double> polarities;
  for (const Matrix& of_pair : peaks) {
    double sum = 0;
    for (Index t = 0; t < of_pair.rows; ++t) sum += std::pow(of_pair(t, 1), 3);
    polarities.push_back(sum < 0 ? -1 : 1);
  }
  Onsets onsets;
  for (Index t = 1; t + 1 < squares.cols; ++t) {
    const double scale = kLags / 2.0 / std::sqrt(squares(0, t) + 1.0);
    Onset onset{static_cast<double>(t) * window_seconds / 2, {}, polarities};
    for (std::size_t m = 0; m < peaks.size(); ++m) {
      const double height = scale * polarities[m] * peaks[m](t - 1, 1);
      const double delay = std::remainder(peaks[m](t - 1, 0) / kLags, 1.0) * window_seconds;
      onset.delays.push_back(height > 0 ? delay : kNoDelay);
      onset.clarity += std::abs(height) / static_cast<double>(peaks.size());
    }
    if (onset.clarity > kLeastClarity) onsets.push_back(std::move(onset));
  }
  return onsets;
}

/// Whether most microphones agree to within `seconds`. An echo may mislead the others.
bool agree(const std::vector<double>& a, const std::vector<double>& b, double seconds) {
  std::size_t close = 0;
  for (std::size_t m = 0; m < a.size(); ++m) close += std::abs(a[m] - b[m]) < seconds ? 1 : 0;
  return 2 * close > a.size();
}

double weight_of(const Onset& onset) {
  return std::sqrt(onset.clarity - kLeastClarity);
}

/// Of the onsets that are left, those around `centre`.
Arrival gather(const Onsets& onsets, const std::vector<Index>& left, const Onset& centre) {
  Arrival arrival{centre.delays, centre.polarities, {}};
  for (const Index i : left) {
    if (!agree(onsets[i].delays, centre.delays, kSameSeconds)) continue;
    arrival.onsets.push_back(i);
    arrival.weight += weight_of(onsets[i]);
  }
  return arrival;
}

void take_medians(const Onsets& onsets, Arrival& arrival) {
  for (std::size_t m = 0; m < arrival.delays.size(); ++m) {
    std::vector<double> delays;
    for (const Index i : arrival.onsets) {
      if (onsets[i].delays[m] != kNoDelay) delays.push_back(onsets[i].delays[m]);
    }
    std::ranges::sort(delays);
    arrival.delays[m] = delays.empty() ? 0 : delays[delays.size() / 2];
  }
}

/// The sizes of the delays that a room may cause, and that most of the arrival's onsets show.
std::vector<double> steady_delays(const Onsets& onsets, const Arrival& arrival) {
  constexpr double kInStepSeconds = 5e-6;
  // Between just two channels, a longer delay is likelier to be an effect.
  const double most_seconds = arrival.delays.size() == 1 ? 8e-3 : kWindowSeconds / 2;
  std::vector<double> sizes;
  for (std::size_t m = 0; m < arrival.delays.size(); ++m) {
    const double size = std::abs(arrival.delays[m]);
    const Index close = std::ranges::count_if(arrival.onsets, [&](Index i) {
      return std::abs(onsets[i].delays[m] - arrival.delays[m]) < kNearSeconds;
    });
    if (2 * close > std::ssize(arrival.onsets) && size > kInStepSeconds && size < most_seconds)
      sizes.push_back(size);
  }
  return sizes;
}

double total_weight(const std::vector<Arrival>& arrivals) {
  double total = 0;
  for (const Arrival& arrival : arrivals) total += arrival.weight;
  return total;
}

}  // namespace

Batch new_parts(Backend& backend, const Batch& levels, OnsetRule rule) {
  std::vector<Index> items;  // that have an earlier frame
  std::vector<IndexRange> earlier;
  std::vector<IndexRange> later;
  for (Index i = 0; i < levels.size(); ++i) {
    if (levels.shape(i).rows < 2) continue;
    items.push_back(i);
    earlier.push_back({0, levels.shape(i).rows - 1});
    later.push_back({1, levels.shape(i).rows - 1});
  }
  const auto lower = [&](const Batch& to, const Batch& by, float gain) {
    add_to(backend, to, by, std::vector(to.size(), -gain), 0);
  };
  const Batch fresh = copy_of(backend, levels);
  if (!items.empty())
    lower(fresh.select(items).rows(later), levels.select(items).rows(earlier), rule.rise);
  const Batch of_frames = backend.row_sums(levels);
  const Batch sounding = backend.find_pauses(of_frames, of_frames, rule.background_part).sounding;
  lower(fresh,
        backend.sounding_quantiles(levels, sounding, rule.background_part).broadcast_to(fresh),
        rule.above_background);
  Batch parts = backend.zeros(fresh.shapes());
  backend.add_shares(fresh, 1, levels, parts);
  return parts;
}

std::vector<OnsetAnalysis> find_onsets(Backend& backend, const Batch& signals, Index microphones,
                                       int sample_rate) {
  const Index size = fast_size_near(kWindowSeconds * sample_rate);
  const Framing framing = hann_framing(size, size / 2);
  const double window_seconds = static_cast<double>(size) / sample_rate;
  std::vector<OnsetAnalysis> found(signals.size() / microphones);
  std::vector<Index> items;  // of the clips that have a whole frame
  for (Index i = 0; i < signals.size(); ++i) {
    if (framing.frames(signals.shape(i).cols) > 2) items.push_back(i);
  }
  if (items.empty()) return found;

  const Batch spectra = backend.stft(signals.select(items), framing);
  const Batch weights = onset_weights(backend, backend.magnitudes(spectra, microphones),
                                      1 / window_seconds, sample_rate);
  const Batch phases = backend.relative_phases(spectra, microphones, weights, kLags / 2 + 1);
  const Batch fits = in_phase_by_bin(backend, phases, kPhaseBands.back().end());
  const Batch squares = backend.hadamard(weights, weights);
  const auto [peaks, in_phase, of_frames, of_bins] =
      download_together(backend, correlation_peaks(backend, phases), fits,
                        backend.row_sums(squares), backend.column_sums(squares));
  const Index pairs = microphones - 1;
  for (Index clip = 0; clip < weights.size(); ++clip) {
    found[items[clip * microphones] / microphones] = {
        onsets_from(std::span(peaks).subspan(clip * pairs, pairs), of_frames[clip], window_seconds),
        in_phase_part(std::span(in_phase).subspan(clip * pairs, pairs), of_bins[clip])};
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
    if (best.onsets.empty()) break;
    take_medians(onsets, best);
    std::erase_if(left,
                  [&](Index i) { return agree(onsets[i].delays, best.delays, kNearSeconds); });
    // A median may lie away from an onset that it came from.
    std::erase_if(left, [&](Index i) { return std::ranges::count(best.onsets, i) > 0; });
    arrivals.push_back(std::move(best));
  }
  return arrivals;
}

Index count_talkers(const std::vector<Arrival>& arrivals) {
  // Chance and echoes make up small groups, and larger ones the more there is to hear.
  constexpr double kLeastWeight = 1.3;
  constexpr double kLeastPart = 0.015;
  constexpr std::size_t kLeastOnsets = 3;
  const double least = kLeastWeight + kLeastPart * total_weight(arrivals);
  const auto is_rare = [&](const Arrival& arrival) {
    return arrival.onsets.size() < kLeastOnsets || arrival.weight < least;
  };
  return std::ranges::find_if(arrivals, is_rare) - arrivals.begin();
}

double delay_in_room(const Onsets& onsets) {
  constexpr double kLeastSeconds = 20e-6;
  constexpr double kLeastWeight = 5;
  constexpr double kLeastPart = 0.07;
  constexpr Index kMostLookedAt = 8;
  double delayed = 0;
  double longest = 0;
  const std::vector<Arrival> arrivals = find_arrivals(onsets, kMostLookedAt);
  for (const Arrival& arrival : std::span(arrivals).first(count_talkers(arrivals))) {
    const std::vector<double> delays = steady_delays(onsets, arrival);
    // One microphone may be broken, or as far away as the first. In a mix, more channels are so.
    if (delays.empty() || delays.size() + 1 < arrival.delays.size()) continue;
    const double own = std::ranges::max(delays);
    if (own < kLeastSeconds) continue;
    delayed += arrival.weight;
    longest = std::max(longest, own);
  }
  return delayed > kLeastWeight + kLeastPart * total_weight(arrivals) ? longest : 0;
}

}  // namespace unweave
