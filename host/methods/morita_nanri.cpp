// Morita and Nanri's methods I to IV: level ratios, ICA at each frequency, the pseudo-inverse, and
// all three in turn.
#include <fmt/format.h>

#include <cmath>

#include "host/analysis/directions/sectors.hpp"
#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/by_direction.hpp"
#include "host/methods/guide.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

enum class Variant { level_ratio, bin_ica, pseudo_inverse, level_ica };

/// Steps of 0.025 in h.
constexpr Circle kPositions{-1, 4, 160};
/// In h: how near to a peak a bin or a column must lie for method IV.
constexpr double kNear = 0.1;
constexpr Index kIcaIterations = 20;

Framing framing_for(const Settings& settings, int sample_rate) {
  return choose_framing(settings, sample_rate, {.hops_per_window = kMoritaHopsPerWindow});
}

Batch ica_columns(Backend& backend, const Batch& spectra, const Settings& settings) {
  return backend.independent_directions(spectra, settings.iterations.value_or(kIcaIterations));
}

/// The paper's histogram of h, from the bins or from the columns that ICA finds. Votes are weighted
/// by magnitude, without which the peaks are mostly wrong.
std::vector<std::vector<double>> position_histograms(const Mixtures& mixtures,
                                                     const Settings& settings, bool from_ica) {
  Backend& backend = mixtures.backend;
  const Batch spectra = backend.stft(mixtures.signals, framing_for(settings, mixtures.sample_rate));
  std::vector<std::vector<double>> by_angle;
  if (from_ica) {
    const Batch columns = ica_columns(backend, spectra, settings);
    by_angle = summed_histograms(backend, columns.rows(0, 2), columns.rows(2, 2), kAngles);
  } else {
    by_angle = summed_histograms(
        backend,
        backend.panning_features(spectra, Evidence::magnitudes).every(kPanningFeatures, kAngle),
        backend.magnitudes(spectra, 2), kAngles);
  }
  std::vector<std::vector<double>> by_position(mixtures.size(),
                                               std::vector<double>(kPositions.points));
  for (Index point = 0; point < kAngles.points; ++point) {
    const double angle = kAngles.low + static_cast<double>(point) * kAngles.period / kAngles.points;
    const double h = level_ratio_ruler().position(std::abs(std::remainder(angle, kAnglePeriod)));
    const double place = (h - kPositions.low) / kPositions.period * kPositions.points;
    const double part = place - std::floor(place);
    for (Index clip = 0; clip < mixtures.size(); ++clip) {
      by_position[clip][static_cast<Index>(place)] += (1 - part) * by_angle[clip][point];
      by_position[clip][static_cast<Index>(place) + 1] += part * by_angle[clip][point];
    }
  }
  return by_position;
}

std::vector<MixingDirections> panoramas_for(const Mixtures& mixtures, const Settings& settings,
                                            Variant variant) {
  std::vector<MixingDirections> mixings = find_panoramas(mixtures, settings);
  if (settings.preset != "paper" || settings.angles) return mixings;
  Guide* guide = mixtures.guide;
  const auto histograms =
      guide != nullptr && !guide->listening
          ? std::vector(mixtures.size(), guide->level_ratios)
          : position_histograms(mixtures, settings,
                                variant == Variant::bin_ica || variant == Variant::pseudo_inverse);
  if (guide != nullptr && guide->listening) {
    for (const std::vector<double>& histogram : histograms)
      add_histogram(guide->level_ratios, histogram);
    return mixings;
  }
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const Index count = std::ssize(mixings[clip].kept);
    std::vector<double> angles;
    for (const Peak& peak : find_peaks(histograms[clip], kPositions, kNear))
      angles.push_back(level_ratio_ruler().angle(peak.position));
    if (std::ssize(angles) < count)
      throw InputError(fmt::format("its level ratios show {} directions, too few for {} sources",
                                   angles.size(), count));
    angles.resize(count);
    MixingDirections by_paper = mixing_directions_at(angles, count);
    by_paper.warnings = mixings[clip].warnings;
    if (mixings[clip].angles.front() < -1 || mixings[clip].angles.back() > 91)
      by_paper.warnings.emplace_back(
          "it has a source in anti-phase, whose angle --preset paper mirrors");
    mixings[clip] = by_paper;
  }
  return mixings;
}

/// 2 × bins for each direction: the row that takes its source from the two channels. Each column's
/// part of x goes to the nearest direction, which settles ICA's scale and order.
std::vector<Matrix> unmixing_rows(const Matrix& columns, const MixingDirections& mixing,
                                  Variant variant) {
  const std::vector<Direction> fallback = pseudo_inverse(mixing);
  const Ruler ruler = level_ratio_ruler();
  std::vector<Matrix> rows(mixing.size(), Matrix(2, columns.cols));
  for (Index f = 0; f < columns.cols; ++f) {
    const Index owners[] = {nearest_angle(mixing.angles, columns(0, f)),
                            nearest_angle(mixing.angles, columns(1, f))};
    const auto is_near = [&](int i) {
      return std::abs(std::remainder(
                 ruler.position(columns(i, f)) - ruler.position(mixing.angles[owners[i]]),
                 kPositions.period)) < kNear;
    };
    const auto add = [&](Index j, Direction row, float gain) {
      rows[j](0, f) += gain * row.left;
      rows[j](1, f) += gain * row.right;
    };
    if (variant == Variant::level_ica && (owners[0] == owners[1] || !is_near(0) || !is_near(1))) {
      for (Index j = 0; j < mixing.size(); ++j) add(j, fallback[j], 1);
    } else if (owners[0] == owners[1]) {
      add(owners[0], direction_at(mixing.angles[owners[0]]), 1);
    } else {
      for (const int i : {0, 1}) {
        const Direction other = direction_at(columns(1 - i, f));
        const double along = std::cos((columns(i, f) - mixing.angles[owners[i]]) * kDegree);
        add(owners[i], {-other.right, other.left},
            static_cast<float>(along) / other.across(direction_at(columns(i, f))));
      }
    }
  }
  return rows;
}

Batch unmixed(Backend& backend, const Batch& spectra, const std::vector<MixingDirections>& mixings,
              const Settings& settings, Variant variant) {
  const std::vector<Matrix> columns = backend.download(ica_columns(backend, spectra, settings));
  std::vector<Matrix> all;
  for (std::size_t clip = 0; clip < mixings.size(); ++clip) {
    for (Matrix& rows : unmixing_rows(columns[clip], mixings[clip], variant))
      all.push_back(std::move(rows));
  }
  const Batch gains = backend.upload(all);
  const auto from_channel = [&](Index channel) {
    const Batch x = spectra.every(2, channel).repeat(mixings.front().size());
    return backend.apply_masks(x, gains.rows(channel, 1).broadcast_to(x));
  };
  Batch sources = from_channel(0);
  add_to(backend, sources, from_channel(1));
  return sources;
}

Batch source_spectra(Backend& backend, const Batch& spectra,
                     const std::vector<MixingDirections>& mixings, const Settings& settings,
                     Variant variant) {
  if (variant == Variant::bin_ica) return unmixed(backend, spectra, mixings, settings, variant);
  const double radius = variant == Variant::level_ica ? kNear : kAnglePeriod;
  const Batch masks =
      masks_by_angle(backend, spectra, nearest_sectors(mixings, level_ratio_ruler(), radius),
                     evidence_for(settings));
  Batch sources = backend.apply_masks(project(backend, spectra, directions_of(mixings)), masks);
  if (variant == Variant::level_ica) {
    const Index count = mixings.front().size();
    const Batch unclaimed = backend.filled(masks.every(count).shapes(), 1);
    for (Index j = 0; j < count; ++j) add_to(backend, unclaimed, masks.every(count, j), -1);
    add_to(backend, sources,
           backend.apply_masks(unmixed(backend, spectra, mixings, settings, variant),
                               unclaimed.repeat(count)));
  }
  return sources;
}

std::vector<Estimate> separate_variant(const Mixtures& mixtures, const Settings& settings,
                                       Variant variant) {
  const auto estimator = [&](const Mixtures& blocks, const std::vector<MixingDirections>& mixings) {
    Backend& backend = blocks.backend;
    const Batch like_sources = blocks.signals.every(2).repeat(mixings.front().size());
    const Framing framing = framing_for(settings, blocks.sample_rate);
    const Batch spectra =
        source_spectra(backend, backend.stft(blocks.signals, framing), mixings, settings, variant);
    return pan(backend, backend.istft(spectra, framing, like_sources.shapes()),
               directions_of(mixings));
  };
  return separate_by_direction(mixtures, settings, panoramas_for(mixtures, settings, variant),
                               in_blocks(estimator));
}

}  // namespace

std::vector<Estimate> separate_level_ratio(const Mixtures& mixtures, const Settings& settings) {
  return separate_variant(mixtures, settings, Variant::level_ratio);
}

std::vector<Estimate> separate_bin_ica(const Mixtures& mixtures, const Settings& settings) {
  return separate_variant(mixtures, settings, Variant::bin_ica);
}

std::vector<Estimate> separate_pseudo_inverse(const Mixtures& mixtures, const Settings& settings) {
  // Method III is how any remainder is shared out, so it leaves everything to that.
  const auto silence = [](const Mixtures& alike, const std::vector<MixingDirections>& mixings) {
    return alike.backend.zeros(alike.signals.repeat(mixings.front().size()).shapes());
  };
  return separate_by_direction(mixtures, settings,
                               panoramas_for(mixtures, settings, Variant::pseudo_inverse), silence);
}

std::vector<Estimate> separate_level_ica(const Mixtures& mixtures, const Settings& settings) {
  return separate_variant(mixtures, settings, Variant::level_ica);
}

}  // namespace unweave
