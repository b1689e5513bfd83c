#include <Eigen/Core>
#include <algorithm>

#include "host/analysis/transforms/framing.hpp"
#include "host/confidence/confidence.hpp"
#include "host/core/arithmetic.hpp"
#include "kernels/formulas.hpp"

namespace unweave {
namespace {

constexpr double kWindowSeconds = 0.064;
constexpr double kLowQuantile = 0.1;

/// −Σ_i Σ_n P_n[i] ln(P_n[i] / Σ_m P_m[i]), for a row of powers from each stem.
double entropy_of(std::span<const Matrix> powers) {
  double entropy = 0;
  for (Index i = 0; i < powers.front().cols; ++i) {
    double total = 0;
    for (const Matrix& own : powers) total += own(0, i);
    for (const Matrix& own : powers) {
      if (own(0, i) > 0) entropy -= own(0, i) * std::log(own(0, i) / total);
    }
  }
  return entropy;
}

using Row = Eigen::ArrayXd;

double quantile_of(Row row, double part) {
  const auto wanted = row.begin() + quantile_rank(part, row.size());
  std::nth_element(row.begin(), wanted, row.end());
  return *wanted;
}

/// How the weakest stem and the sum of the others go in time, from the powers of their frames.
NamedFeatures features_in_time(std::span<const Matrix> frames) {
  constexpr double kQuietPart = 0.25;
  constexpr double kSilentPart = 1e-8;
  const auto row_of = [](const Matrix& own) -> Row {
    return Eigen::ArrayXf::Map(own.row(0), own.cols).cast<double>();
  };
  const auto weakest =
      std::ranges::min_element(frames, {}, [](const Matrix& own) { return sum_of(own); });
  Row all = Row::Zero(weakest->cols);
  for (const Matrix& own : frames) all += row_of(own);
  // Digital silence is padding, and no pause.
  std::vector<Index> sounding;
  const double least = kSilentPart * all.maxCoeff();
  for (Index t = 0; t < all.size(); ++t) {
    if (!(all[t] < least)) sounding.push_back(t);
  }
  const Row weak = row_of(*weakest)(sounding);
  const Row strong = (all(sounding) - weak).max(0);
  const auto rises = [steps = weak.size() - 1](const Row& powers) -> Eigen::VectorXd {
    return (powers.tail(steps).sqrt() - powers.head(steps).sqrt()).max(0).matrix().normalized();
  };
  const Row pauses = (weak <= quantile_of(weak, kQuietPart)).cast<double>();
  return {{"shared_onsets", rises(weak).dot(rises(strong))},
          {"strong_pauses_db", decibels(quantile_of(strong, kQuietPart), strong.mean())},
          {"weak_pauses_db", decibels(quantile_of(weak, kQuietPart), weak.mean())},
          {"strong_alone_db", decibels((strong * pauses).sum() / pauses.sum(), strong.mean())}};
}

/// Of one clip. The spans have a row for each stem.
struct Sums {
  std::span<const Matrix> frames;
  std::span<const Matrix> bands;
  std::span<const Matrix> weighted_logs;  ///< of P_n ln(P_n / P), by frame
  const Matrix& low;                      ///< the low quantile of P in each band
};

NamedFeatures features_of(const Sums& sums, double frame_seconds) {
  std::vector<Matrix> energies;
  double total = 0;
  double least = std::numeric_limits<double>::infinity();
  double in_bins = 0;
  for (std::size_t n = 0; n < sums.frames.size(); ++n) {
    const double energy = sum_of(sums.frames[n]);
    energies.emplace_back(1, 1).values[0] = static_cast<float>(energy);
    total += energy;
    least = std::min(least, energy);
    in_bins -= sum_of(sums.weighted_logs[n]);
  }
  // Stems that are one signal at several levels have this entropy wherever one looks.
  const double most = entropy_of(energies);
  const double slack = 1e-4 * total + kTiny;
  const auto relative = [&](double entropy) { return (entropy + slack) / (most + slack); };
  const auto frames = static_cast<double>(sums.frames.front().cols);
  NamedFeatures features = {
      {"entropy", relative(in_bins)},
      {"shared_frames", relative(entropy_of(sums.frames))},
      {"shared_bands", relative(entropy_of(sums.bands))},
      {"balance_db", decibels(least * static_cast<double>(energies.size()), total)},
      {"floor_db", decibels(sum_of(sums.low) * frames / -std::log(1 - kLowQuantile), total)},
      {"log_seconds", std::log(std::clamp(frames * frame_seconds, 1.0, 8.0))}};
  features.merge(features_in_time(sums.frames));
  return features;
}

/// What Sums holds, in its order, for clips with one number of stems.
std::array<Batch, 4> sums_of(Backend& backend, const Batch& signals, Index stems, Index channels,
                             Index size) {
  // Frames that do not overlap are sample enough.
  Batch powers = backend.magnitudes(backend.stft(signals, hann_framing(size, size)), channels);
  // An offset, which lies in the two lowest bins, is no sound.
  Matrix heard(1, powers.shape(0).cols);
  std::fill(heard.values.begin() + 2, heard.values.end(), 1.0F);
  powers = backend.hadamard(backend.hadamard(powers, powers),
                            backend.upload({heard}).repeat(powers.size()).broadcast_to(powers));
  const Batch totals = backend.zeros(powers.every(stems).shapes());
  for (Index n = 0; n < stems; ++n) add_to(backend, totals, powers.every(stems, n));
  const Batch shares = backend.zeros(powers.shapes());
  backend.add_shares(powers, stems, totals, shares);
  return {backend.row_sums(powers), backend.column_sums(powers),
          backend.row_sums(backend.hadamard(powers, backend.logarithm(shares))),
          backend.quantiles(totals, kLowQuantile)};
}

}  // namespace

void add_spectral_features(Backend& backend, int sample_rate, Estimates& estimates) {
  constexpr Index kMostChannels = 2;
  const auto channels_of = [&](Index clip) {
    return estimates[clip].signals.size() / std::ssize(estimates[clip].stems);
  };
  const auto counts_of = [&](Index clip) {
    return std::pair(sources_among(estimates[clip].stems),
                     std::min(channels_of(clip), kMostChannels));
  };
  const Index size = fast_size_near(kWindowSeconds * sample_rate);
  const double frame_seconds = static_cast<double>(size) / sample_rate;
  for (const std::vector<Index>& members : groups_by(std::ssize(estimates), counts_of)) {
    const Index stems = counts_of(members.front()).first;
    const Index channels = counts_of(members.front()).second;
    if (stems <= 1) continue;
    std::vector<Batch> parts;
    for (const Index clip : members) {
      std::vector<Index> items(stems * channels);
      for (Index i = 0; i < std::ssize(items); ++i)
        items[i] = i / channels * channels_of(clip) +
                   (channels > 1 ? estimates[clip].heard_at[i % channels] : 0);
      parts.push_back(estimates[clip].signals.select(items));
    }
    const auto [frames, bands, logs, low] =
        sums_of(backend, concatenated(backend, parts), stems, channels, size);
    const auto read = [=](std::span<const Matrix> rows, Estimate& estimate) {
      const auto own = [&](Index kind) { return rows.subspan(kind * stems, stems); };
      estimate.features.merge(features_of({own(0), own(1), own(2), rows.back()}, frame_seconds));
    };
    for (Index i = 0; i < std::ssize(members); ++i) {
      const std::vector<Index> own = items_of({i}, stems);
      estimates[members[i]].deferred.push_back(
          {{frames.select(own), bands.select(own), logs.select(own), low.select({i})}, read});
    }
  }
}

}  // namespace unweave
