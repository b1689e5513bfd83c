#include "host/directions/survey.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/arithmetic.hpp"
#include "host/transforms/framing.hpp"

namespace unweave {
namespace {

constexpr Circle kSpreadsDb{-52, 54, 216};
constexpr double kPurestPart = 0.02;
constexpr double kDryBelowDb = -28;

constexpr double kSmoothingDegrees = 0.5;
constexpr double kLeastDegreesApart = 3;
constexpr double kOneSignalBelow = 1e-6;

bool could_be_a_source(const Peak& peak) {
  // Lossy codecs set faint bins of one channel to zero, which looks like a source at that side.
  const bool at_a_side = std::abs(std::remainder(peak.position, 90)) < 0.3;
  return peak.prominence > (at_a_side ? 0.03 : 0.0005) && peak.contrast > 0.15;
}

bool is_surely_a_source(const Peak& peak) {
  return peak.prominence > 0.003 && peak.contrast > 0.3;
}

double quantile_db(const std::vector<double>& histogram) {
  double left = kPurestPart * std::accumulate(histogram.begin(), histogram.end(), 0.0);
  Index point = 0;
  for (; point + 1 < kSpreadsDb.points && histogram[point] < left; ++point)
    left -= histogram[point];
  const double within = histogram[point] > 0 ? left / histogram[point] - 0.5 : 0;
  return kSpreadsDb.low +
         (static_cast<double>(point) + within) * kSpreadsDb.period / kSpreadsDb.points;
}

void add_each(std::vector<std::vector<double>>& totals,
              const std::vector<std::vector<double>>& more) {
  totals.resize(more.size(), std::vector<double>(more.front().size()));
  for (std::size_t i = 0; i < more.size(); ++i)
    std::transform(more[i].begin(), more[i].end(), totals[i].begin(), totals[i].begin(),
                   std::plus());
}

/// The energy of what one channel leaves unexplained of the other, relative to the whole.
std::vector<double> second_signal_parts(const Mixtures& mixtures) {
  Backend& backend = mixtures.backend;
  const std::vector<double> own = energies(backend, mixtures.signals);
  const std::vector<double> cross =
      backend.sums(backend.product(mixtures.signals.every(2, 0), mixtures.signals.every(2, 1)));
  std::vector<Index> weaker;
  std::vector<Index> stronger;
  std::vector<float> gains;
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    stronger.push_back(2 * clip + (own[2 * clip] < own[2 * clip + 1] ? 1 : 0));
    weaker.push_back(stronger.back() ^ 1);
    gains.push_back(static_cast<float>(-cross[clip] / (own[stronger.back()] + kTiny)));
  }
  const Batch rest = copy_of(backend, mixtures.signals.select(weaker));
  backend.add_scaled(rest, mixtures.signals.select(stronger), gains, kNoLeast, rest);
  std::vector<double> parts = energies(backend, rest);
  for (Index clip = 0; clip < mixtures.size(); ++clip) parts[clip] /= own[stronger[clip]] + kTiny;
  return parts;
}

}  // namespace

bool Survey::is_dry() const {
  return spread_db < kDryBelowDb;
}

double Survey::diffuseness() const {
  return std::min(std::pow(std::max(std::pow(10, spread_db / 10) - kLeastSpread, 0.0) / 0.02, 1.5),
                  0.5);
}

std::vector<std::vector<double>> whole_histograms(Backend& backend, const Batch& values,
                                                  const Batch& weights, Circle circle) {
  std::vector<std::vector<double>> histograms;
  for (const Matrix& sums :
       backend.download(column_sums(backend, backend.histograms(values, weights, circle))))
    histograms.emplace_back(sums.values.begin(), sums.values.end());
  return histograms;
}

std::vector<Survey> survey_directions(const Mixtures& mixtures) {
  Backend& backend = mixtures.backend;
  std::vector<std::vector<double>> angles;
  std::vector<std::vector<double>> spreads;
  for (const double seconds : {0.064, 0.256}) {
    const Index size = fast_size_near(seconds * mixtures.sample_rate);
    const Batch bearings = backend.bearings(
        backend.stft(mixtures.signals, hann_framing(size, size / 2)), Evidence::neighbourhood);
    const Batch powers = bearings.every(kBearings, kPower);
    backend.normalize_mean(powers);
    const Batch votes = backend.direction_votes(bearings);
    add_each(angles, whole_histograms(backend, bearings.every(kBearings, kAngle), votes, kAngles));
    add_each(spreads,
             whole_histograms(backend, bearings.every(kBearings, kSpread), powers, kSpreadsDb));
  }
  const std::vector<double> second_parts = second_signal_parts(mixtures);
  std::vector<Survey> surveys(mixtures.size());
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    Survey& survey = surveys[clip];
    survey.histogram = smoothed(angles[clip], kSmoothingDegrees * kAngles.points / kAngles.period);
    survey.peaks = find_peaks(survey.histogram, kAngles, kLeastDegreesApart);
    std::erase_if(survey.peaks, std::not_fn(could_be_a_source));
    const auto end =
        std::stable_partition(survey.peaks.begin(), survey.peaks.end(), is_surely_a_source);
    survey.distinct = std::min<Index>(end - survey.peaks.begin(), kMostDirections);
    survey.spread_db = quantile_db(spreads[clip]);
    survey.one_signal = second_parts[clip] < kOneSignalBelow;
  }
  return surveys;
}

}  // namespace unweave
