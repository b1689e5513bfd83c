#include "host/methods/stereo/estimate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "host/analysis/transforms/framing.hpp"
#include "host/methods/stereo/channels.hpp"
#include "host/methods/stereo/mixing_directions.hpp"

namespace unweave {
namespace {

constexpr Circle kSpreadsDb{-52, 54, 216};
constexpr double kPurestPart = 0.02;
constexpr double kDryBelowDb = -28;
constexpr double kDelayedAbove = 0.2;

constexpr double kPointsPerDegree = kAngles.points / kAngles.period;
constexpr double kSmoothingDegrees = 0.5;
constexpr double kLeastDegreesApart = 3;
constexpr double kLeastProminence = 3e-4;
constexpr Index kSegments = 8;
constexpr double kOneSignalBelow = 1e-6;

/// A quiet source has a low peak, but one that stands alone. Where two sources overlap, the false
/// peak between them stands on a slope.
bool is_surely_a_source(const Peak& peak) {
  return (peak.prominence > 0.002 && peak.contrast > 0.3) ||
         (peak.prominence > kLeastProminence && peak.contrast > 0.9);
}

/// Enough where the user gives the count. Reverberation puts every peak on a slope.
bool could_be_a_source(const Peak& peak, bool dry) {
  const double least_contrast = dry && peak.prominence < 0.03 ? 0.75 : 0.15;
  return is_surely_a_source(peak) ||
         (peak.prominence > kLeastProminence && peak.contrast > least_contrast);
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
  totals.resize(more.size());
  for (std::size_t i = 0; i < more.size(); ++i) add_histogram(totals[i], more[i]);
}

/// (Σ √h)² favours a direction that recurs. Two sources that meet on one pitch vote for a false
/// direction between them, but only for that moment.
std::vector<double> recurring(std::span<const std::vector<double>> segments) {
  std::vector<double> total(kAngles.points);
  for (const std::vector<double>& segment : segments) {
    for (Index point = 0; point < kAngles.points; ++point)
      total[point] += std::sqrt(segment[point]);
  }
  for (double& value : total) value *= value;
  return total;
}

/// Lossy codecs zero the faint channel of a source that is panned far out, which looks like a weak
/// source at that very side. A true one has no such neighbour, or takes the lead at some time.
bool may_be_from_a_codec(const Peak& peak, const DirectionEstimate& estimate,
                         std::span<const std::vector<double>> segments) {
  constexpr double kFarOutDegrees = 35;
  if (std::abs(std::remainder(peak.position, 90)) > 0.3 || peak.prominence > 0.03) return false;
  if (!estimate.is_dry()) return true;
  const auto is_neighbour = [&](const Peak& other) {
    return other.prominence > peak.prominence &&
           std::abs(other.position - peak.position) < kFarOutDegrees;
  };
  const auto leads = [&](const std::vector<double>& segment) {
    const Index top = std::max_element(segment.begin(), segment.end()) - segment.begin();
    return std::abs(kAngles.low + static_cast<double>(top) / kPointsPerDegree - peak.position) < 1;
  };
  return std::any_of(estimate.peaks.begin(), estimate.peaks.end(), is_neighbour) &&
         std::none_of(segments.begin(), segments.end(), leads);
}

void find_sources(DirectionEstimate& estimate, std::span<std::vector<double>> segments) {
  for (std::vector<double>& segment : segments)
    segment = smoothed(segment, kSmoothingDegrees * kPointsPerDegree);
  estimate.histogram = recurring(segments);
  estimate.peaks = find_peaks(estimate.histogram, kAngles, kLeastDegreesApart);
  std::erase_if(estimate.peaks,
                [&](const Peak& peak) { return !could_be_a_source(peak, estimate.is_dry()); });
  std::vector<Peak> sure;
  std::vector<Peak> doubtful;
  for (Peak peak : estimate.peaks) {
    // A source in one channel alone has an exact angle, and must not pass for anti-phase.
    const double from_side = std::remainder(peak.position, 90);
    if (std::abs(from_side) < 0.1) peak.position = std::abs(peak.position - from_side);
    (is_surely_a_source(peak) && !may_be_from_a_codec(peak, estimate, segments) ? sure : doubtful)
        .push_back(peak);
  }
  estimate.distinct = std::min<Index>(std::ssize(sure), kMostDirections);
  estimate.peaks = sure;
  estimate.peaks.insert(estimate.peaks.end(), doubtful.begin(), doubtful.end());
}

}  // namespace

std::vector<double> DirectionEstimate::relative_histogram() const {
  std::vector<double> relative = histogram;
  if (const double top = *std::max_element(histogram.begin(), histogram.end()); top > 0) {
    for (double& value : relative) value /= top;
  }
  return relative;
}

bool DirectionEstimate::is_dry() const {
  return spread_db < kDryBelowDb && !delayed;
}

std::string DirectionEstimate::obstacle(Index sources) const {
  if (one_signal) return "its channels are identical up to a gain, or silent";
  if (delayed) return "its channels differ in delay, which is not panning";
  if (!is_dry()) return "its directions are blurred by reverberation or wide sources";
  if (distinct >= sources) return "";
  return fmt::format("it shows {} distinct direction{} for {} sources", distinct,
                     distinct == 1 ? "" : "s", sources);
}

double DirectionEstimate::diffuseness() const {
  return std::min(std::pow(std::max(std::pow(10, spread_db / 10) - kLeastSpread, 0.0) / 0.02, 1.5),
                  kMostDiffuseness);
}

std::vector<std::vector<double>> summed_histograms(Backend& backend, const Batch& values,
                                                   const Batch& weights, Circle circle,
                                                   Index segments) {
  std::vector<Matrix> memberships;
  for (const Shape& shape : values.shapes()) {
    Matrix& of_row = memberships.emplace_back(segments, shape.rows);
    for (Index t = 0; t < shape.rows; ++t) of_row(t * segments / shape.rows, t) = 1;
  }
  std::vector<std::vector<double>> histograms;
  for (const Matrix& sums : backend.download(backend.matmul(
           backend.upload(memberships), backend.histograms(values, weights, circle), false))) {
    for (Index segment = 0; segment < segments; ++segment)
      histograms.emplace_back(sums.row(segment), sums.row(segment + 1));
  }
  return histograms;
}

void add_histogram(std::vector<double>& total, const std::vector<double>& more, double weight) {
  total.resize(more.size());
  for (std::size_t i = 0; i < more.size(); ++i) total[i] += weight * more[i];
}

std::vector<Votes> collect_votes(Backend& backend, const Batch& pairs, int sample_rate) {
  std::vector<std::vector<double>> angles;
  std::vector<std::vector<double>> spreads;
  std::vector<double> quadratures;
  const Batch signals = centred(backend, pairs);
  for (const double seconds : {0.064, 0.256}) {
    const Index size = fast_size_near(seconds * sample_rate);
    const Batch spectra = backend.stft(signals, hann_framing(size, size / 2));
    if (quadratures.empty()) quadratures = quadrature_parts(backend, spectra);
    const Batch panning_features = backend.panning_features(spectra, Evidence::neighbourhood);
    const Batch powers = panning_features.every(kPanningFeatures, kPower);
    backend.normalize_mean(powers);
    const Batch votes = backend.direction_votes(panning_features);
    add_each(angles, summed_histograms(backend, panning_features.every(kPanningFeatures, kAngle),
                                       votes, kAngles, kSegments));
    add_each(spreads, summed_histograms(backend, panning_features.every(kPanningFeatures, kSpread),
                                        powers, kSpreadsDb));
  }
  const std::vector<double> second_parts = second_signal_parts(backend, signals);
  std::vector<Votes> votes(pairs.size() / 2);
  for (Index clip = 0; clip < std::ssize(votes); ++clip) {
    const auto first = angles.begin() + clip * kSegments;
    votes[clip] = {
        {first, first + kSegments}, spreads[clip], quadratures[clip], second_parts[clip]};
  }
  return votes;
}

// A block counts by its amplitude, so that hiss in the pauses does not outvote the sources.
Votes merged_votes(const std::vector<Votes>& blocks, const std::vector<double>& powers) {
  double total = std::numeric_limits<double>::min();
  for (const double power : powers) total += std::sqrt(power);
  Votes merged;
  merged.angles.resize(kSegments);
  for (Index block = 0; block < std::ssize(blocks); ++block) {
    const Votes& votes = blocks[block];
    const double weight = std::sqrt(powers[block]) / total;
    for (Index segment = 0; segment < kSegments; ++segment)
      add_histogram(merged.angles[(block * kSegments + segment) / std::ssize(blocks)],
                    votes.angles[segment], weight);
    add_histogram(merged.spreads, votes.spreads, weight);
    merged.quadrature += weight * votes.quadrature;
    merged.second_signal += weight * votes.second_signal;
  }
  // Sources that take turns leave one signal in every block, but not in the recording.
  if (merged.second_signal < kOneSignalBelow && estimate_from(merged).distinct > 1)
    merged.second_signal = 1;
  return merged;
}

DirectionEstimate estimate_from(Votes votes) {
  DirectionEstimate estimate;
  estimate.spread_db = quantile_db(votes.spreads);
  estimate.delayed = votes.quadrature > kDelayedAbove;
  estimate.one_signal = votes.second_signal < kOneSignalBelow;
  find_sources(estimate, votes.angles);
  return estimate;
}

}  // namespace unweave
