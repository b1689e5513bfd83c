// Morita and Nanri's methods I to IV: level ratios, ICA at each frequency, the pseudo-inverse, and
// all three in turn.
#include <fmt/format.h>

#include <cmath>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/stereo/by_direction.hpp"
#include "host/methods/stereo/sectors.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

enum class Variant { level_ratio, bin_ica, pseudo_inverse, level_ica };

/// Steps of 0.025 in h.
constexpr Circle kPositions{-1, 4, 160};
/// In h: how near to a peak a bin or a column must lie for method IV.
constexpr double kNear = 0.1;
constexpr Index kHopsPerWindow = 8;

struct MoritaNanriConfig {
  Variant variant;
  Evidence evidence;
  FramingChoice framing = {.hops_per_window = kHopsPerWindow};
  Index ica_iterations = 20;
};

/// The paper's histogram of h, from the bins or from the columns that ICA finds. Votes are weighted
/// by magnitude, without which the peaks are mostly wrong.
std::vector<std::vector<double>> position_histograms(const Mixtures& mixtures,
                                                     const MoritaNanriConfig& config) {
  const Variant variant = config.variant;
  Backend& backend = mixtures.backend;
  const Batch spectra = backend.stft(mixtures.signals, config.framing.at(mixtures.sample_rate));
  std::vector<std::vector<double>> by_angle;
  if (variant == Variant::bin_ica || variant == Variant::pseudo_inverse) {
    const Batch columns = backend.independent_directions(spectra, config.ica_iterations);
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

/// The peaks of such a histogram, in the place of the directions that were found.
MixingDirections by_level_ratios(const MixingDirections& found,
                                 const std::vector<double>& histogram) {
  const Index count = std::ssize(found.kept);
  std::vector<double> angles;
  for (const Peak& peak : find_peaks(histogram, kPositions, kNear))
    angles.push_back(level_ratio_ruler().angle(peak.position));
  if (std::ssize(angles) < count)
    throw InputError(fmt::format("its level ratios show {} directions, too few for {} sources",
                                 angles.size(), count));
  angles.resize(count);
  MixingDirections by_paper = mixing_directions_at(angles, count);
  by_paper.warnings = found.warnings;
  by_paper.histogram = found.histogram;
  if (found.angles.front() < -1 || found.angles.back() > 91)
    by_paper.warnings.emplace_back(
        "it has a source in anti-phase, whose angle --preset paper mirrors");
  return by_paper;
}

/// 2 × bins for each direction: the row that takes its source from the two channels. Each column's
/// part of x goes to the nearest direction, which settles ICA's scale and order.
std::vector<Matrix> unmixing_rows(const Matrix& columns, const MixingDirections& panning,
                                  Variant variant) {
  const std::vector<Direction> fallback = pseudo_inverse(panning);
  const Ruler ruler = level_ratio_ruler();
  std::vector<Matrix> rows(panning.size(), Matrix(2, columns.cols));
  for (Index f = 0; f < columns.cols; ++f) {
    const Index owners[] = {nearest_angle(panning.angles, columns(0, f)),
                            nearest_angle(panning.angles, columns(1, f))};
    const auto is_near = [&](int i) {
      return std::abs(std::remainder(
                 ruler.position(columns(i, f)) - ruler.position(panning.angles[owners[i]]),
                 kPositions.period)) < kNear;
    };
    const auto add = [&](Index j, Direction row, float gain) {
      rows[j](0, f) += gain * row.left;
      rows[j](1, f) += gain * row.right;
    };
    if (variant == Variant::level_ica && (owners[0] == owners[1] || !is_near(0) || !is_near(1))) {
      for (Index j = 0; j < panning.size(); ++j) add(j, fallback[j], 1);
    } else if (owners[0] == owners[1]) {
      add(owners[0], direction_at(panning.angles[owners[0]]), 1);
    } else {
      for (const int i : {0, 1}) {
        const Direction other = direction_at(columns(1 - i, f));
        const double along = std::cos((columns(i, f) - panning.angles[owners[i]]) * kDegree);
        add(owners[i], {-other.right, other.left},
            static_cast<float>(along) / other.across(direction_at(columns(i, f))));
      }
    }
  }
  return rows;
}

Batch unmixed(Backend& backend, const Batch& spectra, const Pannings& pannings,
              const MoritaNanriConfig& config) {
  const Variant variant = config.variant;
  const std::vector<Matrix> columns =
      backend.download(backend.independent_directions(spectra, config.ica_iterations));
  std::vector<Matrix> all;
  for (std::size_t clip = 0; clip < pannings.size(); ++clip) {
    for (Matrix& rows : unmixing_rows(columns[clip], pannings[clip], variant))
      all.push_back(std::move(rows));
  }
  const Batch gains = backend.upload(all);
  const auto from_channel = [&](Index channel) {
    const Batch x = spectra.every(2, channel).repeat(pannings.front().size());
    return backend.apply_masks(x, gains.rows(channel, 1).broadcast_to(x));
  };
  Batch sources = from_channel(0);
  add_to(backend, sources, from_channel(1));
  return sources;
}

Batch source_spectra(Backend& backend, const Batch& spectra, const Pannings& pannings,
                     const MoritaNanriConfig& config) {
  const Variant variant = config.variant;
  if (variant == Variant::bin_ica) return unmixed(backend, spectra, pannings, config);
  const double radius = variant == Variant::level_ica ? kNear : kAnglePeriod;
  const Batch masks = masks_by_angle(
      backend, spectra, nearest_sectors(pannings, level_ratio_ruler(), radius), config.evidence);
  Batch sources = backend.apply_masks(project(backend, spectra, directions_of(pannings)), masks);
  if (variant == Variant::level_ica) {
    const Index count = pannings.front().size();
    const Batch unclaimed = backend.filled(masks.every(count).shapes(), 1);
    for (Index j = 0; j < count; ++j) add_to(backend, unclaimed, masks.every(count, j), -1);
    add_to(
        backend, sources,
        backend.apply_masks(unmixed(backend, spectra, pannings, config), unclaimed.repeat(count)));
  }
  return sources;
}

Batch images_of(const Mixtures& blocks, const Pannings& pannings, const MoritaNanriConfig& config) {
  Backend& backend = blocks.backend;
  const Batch like_sources = blocks.signals.every(2).repeat(pannings.front().size());
  const Framing framing = config.framing.at(blocks.sample_rate);
  const Batch spectra =
      source_spectra(backend, backend.stft(blocks.signals, framing), pannings, config);
  return pan(backend, backend.istft(spectra, framing, like_sources.shapes()),
             directions_of(pannings));
}

ByDirection take_steps(Resolver& settings, MoritaNanriConfig& config) {
  // Method III is how any remainder is shared out, so it leaves everything to that.
  if (config.variant == Variant::pseudo_inverse) {
    return {
        settings,
        [](const Mixtures& mixtures, const Pannings& pannings) {
          return mixtures.backend.zeros(mixtures.signals.repeat(pannings.front().size()).shapes());
        },
        floats_of_masks()};
  }
  config.framing = settings.take_framing(config.framing);
  if (config.variant != Variant::level_ratio)
    config.ica_iterations = settings.take(&Settings::iterations, config.ica_iterations);
  return {settings, in_blocks([config](const Mixtures& blocks, const Pannings& pannings) {
            return images_of(blocks, pannings, config);
          }),
          floats_of_masks(kHopsPerWindow), config.framing,
          settings.chooses(&Settings::remainder, "stem", "share")};
}

template <Variant kVariant>
Planner resolve(Resolver& settings) {
  MoritaNanriConfig config{kVariant, take_evidence(settings)};
  const ByDirection steps = take_steps(settings, config);
  Planner planner = steps.planner();
  if (!settings.wants_paper() || settings.given.angles) return planner;
  planner.plan = [=](const FirstPass& pass) {
    Pannings pannings = steps.find_pannings(pass);
    const auto histograms =
        pass.map([&](const Mixtures& blocks) { return position_histograms(blocks, config); });
    // The blocks are cut for all the directions that were found.
    const std::optional<Footprint> footprint = steps.plan(pass, pannings).footprint;
    for (Index i = 0; i < pass.size(); ++i) {
      std::vector<double> total;
      for (const std::vector<double>& of_block : histograms[i]) add_histogram(total, of_block);
      pannings[i] = by_level_ratios(pannings[i], total);
    }
    return Plan{steps.plan(pass, pannings).separate, footprint};
  };
  return planner;
}

}  // namespace

std::vector<Method> morita_nanri_methods() {
  const std::vector<Trial> with_ica = {{"sources=3 hop=256", Trial::kPannedForBinaryMasks}};
  return {{"level-ratio",
           "each bin to the nearest level ratio (Morita and Nanri's I)",
           resolve<Variant::level_ratio>,
           {{"sources=3", Trial::kPannedForBinaryMasks}}},
          {"bin-ica", "FastICA at every frequency (their II)", resolve<Variant::bin_ica>, with_ica},
          {"pseudo-inverse",
           "one fixed unmixing matrix (their III)",
           resolve<Variant::pseudo_inverse>,
           {{"sources=3", Trial::kPanned}}},
          {"level-ica", "the three in turn (their IV)", resolve<Variant::level_ica>, with_ica}};
}

}  // namespace unweave
