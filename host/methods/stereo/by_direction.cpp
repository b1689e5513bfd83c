#include "host/methods/stereo/by_direction.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/analysis/transforms/overlap.hpp"
#include "host/core/arithmetic.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr double kBlockSeconds = 8;
constexpr double kFadeSeconds = 0.75;
/// How many samples of a channel are worked on at once.
constexpr Index kSamplesAtOnce = 1 << 22;

/// By the pseudo-inverse, which gives each stem the least that is needed, along its own direction.
/// A second pass takes up what rounding left where directions are close.
void share_out(const Mixtures& mixtures, const Pannings& pannings, const Batch& images) {
  Backend& backend = mixtures.backend;
  std::vector<Direction> rows;
  for (const MixingDirections& panning : pannings) {
    for (const Direction row : pseudo_inverse(panning)) rows.push_back(row);
  }
  add_to(backend, images,
         pan(backend, project(backend, remainder_of(mixtures, images), rows),
             directions_of(pannings)));
  share_remainder(mixtures, images);
}

std::vector<double> kept_angles(const MixingDirections& panning) {
  std::vector<double> angles(panning.kept.size());
  std::ranges::transform(panning.kept, angles.begin(), [&](Index j) { return panning.angles[j]; });
  return angles;
}

/// Adds each direction without a stem to the nearest that has one.
void merge_surplus(Backend& backend, const Pannings& pannings, const Batch& images) {
  const Index count = pannings.front().size();
  for (Index j = 0; j < count; ++j) {
    std::vector<Index> from;
    std::vector<Index> to;
    for (Index clip = 0; clip < std::ssize(pannings); ++clip) {
      const MixingDirections& panning = pannings[clip];
      if (std::ranges::binary_search(panning.kept, j)) continue;
      const Index nearest = panning.kept[nearest_angle(kept_angles(panning), panning.angles[j])];
      for (const Index channel : {0, 1}) {
        from.push_back(2 * (clip * count + j) + channel);
        to.push_back(2 * (clip * count + nearest) + channel);
      }
    }
    if (!from.empty()) add_to(backend, images.select(to), images.select(from));
  }
}

/// For clips with equally many directions.
Estimates estimates_from(const Mixtures& mixtures, const Pannings& pannings, Batch images,
                         bool has_remainder) {
  Backend& backend = mixtures.backend;
  const Index count = images.size();
  Batch remainders;
  if (has_remainder) {
    remainders = remainder_of(mixtures, images);
  } else {
    share_out(mixtures, pannings, images);
  }
  merge_surplus(backend, pannings, images);
  if (!remainders.empty()) images = concatenated(backend, {images, remainders});
  Estimates estimates;
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const MixingDirections& panning = pannings[clip];
    std::vector<Index> items;
    for (const Index j : panning.kept)
      items.insert(items.end(),
                   {2 * (clip * panning.size() + j), 2 * (clip * panning.size() + j) + 1});
    if (!remainders.empty()) items.insert(items.end(), {count + 2 * clip, count + 2 * clip + 1});
    estimates.push_back({.signals = images.select(items),
                         .stems = numbered_stems(std::ssize(panning.kept), has_remainder),
                         .warnings = panning.warnings,
                         .angles = kept_angles(panning),
                         .histogram = panning.histogram});
  }
  return estimates;
}

struct ClipBlock {
  Index clip;
  IndexRange frames;
  Fades fades;
};

/// Every other block of each clip, so that none of them overlap.
std::vector<ClipBlock> blocks_of(const Mixtures& mixtures, Index parity, Index fade) {
  std::vector<ClipBlock> blocks;
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const Index length = mixtures.signals.shape(2 * clip).cols;
    const Index count =
        steps_within(static_cast<double>(length), kBlockSeconds * mixtures.sample_rate);
    const EvenBlocks plan{length, count, fade};
    for (Index k = parity; k < count; k += 2)
      blocks.push_back({clip, plan.block(k), {k > 0, k + 1 < count}});
  }
  return blocks;
}

void add_blocks(const Mixtures& mixtures, const Pannings& pannings, const ImageEstimator& estimator,
                std::span<const ClipBlock> blocks, Index fade, const Batch& images) {
  const Index per_clip = images.size() / mixtures.size();
  std::vector<Index> clips;
  std::vector<IndexRange> inputs;
  std::vector<IndexRange> places;
  std::vector<Fades> fades;
  for (const ClipBlock& block : blocks) {
    clips.push_back(block.clip);
    inputs.insert(inputs.end(), 2, block.frames);
    places.insert(places.end(), per_clip, block.frames);
    fades.insert(fades.end(), per_clip, block.fades);
  }
  const Batch results =
      estimator(mixtures.with_signals(mixtures.select(clips).signals.samples(inputs)),
                picked(pannings, clips));
  fade_ends(mixtures.backend, results, fades, fade);
  add_to(mixtures.backend, images.select(items_of(clips, per_clip)).samples(places), results);
}

}  // namespace

std::vector<DirectionEstimate> estimate_directions(const FirstPass& pass) {
  std::vector<DirectionEstimate> found;
  for (std::vector<Votes>& votes : pass.map([](const Mixtures& blocks) {
         return collect_votes(blocks.backend, blocks.signals, blocks.sample_rate);
       }))
    found.push_back(estimate_from(pass.is_long() ? merged_votes(votes, pass.sample->powers())
                                                 : std::move(votes.front())));
  return found;
}

FloatsPerFrame floats_of_masks(double usual_hops, double redundancy) {
  return [=](std::optional<double> hops, double directions) {
    const double spectrum = std::max(hops.value_or(usual_hops), 2.0);
    return (12 + 3 * spectrum + (6 + 3 * spectrum) * directions) * redundancy;
  };
}

Evidence take_evidence(Resolver& settings) {
  const bool in_phase = std::ranges::all_of(settings.given.angles.value_or(std::vector<double>()),
                                            [](double angle) { return angle >= 0 && angle <= 90; });
  return settings.wants_paper() && in_phase ? Evidence::magnitudes : Evidence::bin;
}

ByDirection::ByDirection(Resolver& settings, ImageEstimator images, FloatsPerFrame floats,
                         FramingChoice framing, bool has_remainder)
    : images_(std::move(images)),
      floats_(std::move(floats)),
      has_remainder_(has_remainder),
      angles_(settings.take(&Settings::angles).value_or(std::vector<double>())),
      counts_(settings.given.sources == kCountSources && angles_.empty()),
      flag_(angles_.empty() ? "--method " + settings.given.method.value_or("") : "--angles"),
      load_(masking_load(settings, framing,
                         settings.take_sources(std::max<Index>(std::ssize(angles_), 2)))) {
  if (!angles_.empty() && sources() != std::ssize(angles_))
    throw UsageError(
        fmt::format("--sources {} does not fit the {} --angles", sources(), angles_.size()));
}

MixingDirections ByDirection::choose_directions(const DirectionEstimate& estimate) const {
  if (estimate.one_signal)
    throw InputError(
        "its channels are identical up to a gain, or silent, so they carry no direction");
  std::vector<double> angles = angles_;
  const Index stems = counts_ ? std::max<Index>(estimate.distinct, 2) : sources();
  if (angles.empty()) {
    for (const Peak& peak : estimate.peaks) angles.push_back(peak.position);
    if (counts_) angles.resize(estimate.distinct);
    if (std::ssize(angles) < stems) {
      std::sort(angles.begin(), angles.end());
      throw InputError(fmt::format(
          "it shows {} direction{}{}{:.1f}{}, too few for {} sources; --angles can name them",
          angles.size(), angles.size() == 1 ? "" : "s", angles.empty() ? "" : " (",
          fmt::join(angles, ", "), angles.empty() ? "" : " degrees)", stems));
    }
    // A source that is left out of the model would leak into all the others.
    angles.resize(std::max(stems, estimate.distinct));
  }
  MixingDirections panning = mixing_directions_at(angles, stems);
  panning.diffuseness = estimate.diffuseness();
  panning.histogram = estimate.relative_histogram();
  if (!estimate.is_dry()) {
    panning.warnings.emplace_back(
        "the sound is reverberant, wide or delayed in one channel, so the stems are zones of the "
        "stereo image rather than sources");
  }
  return panning;
}

Pannings ByDirection::find_pannings(const FirstPass& pass) const {
  if (pass.shape.channels != 2)
    throw InputError(
        fmt::format("{} needs two channels, and it has {}", flag_, pass.shape.channels));
  Pannings pannings;
  for (const DirectionEstimate& found : estimate_directions(pass))
    pannings.push_back(choose_directions(found));
  return pannings;
}

Estimates ByDirection::separate(const Mixtures& mixtures, const Pannings& pannings) const {
  const auto directions = [&](Index clip) { return pannings[clip].size(); };
  return map_groups(mixtures.size(), directions, [&](const std::vector<Index>& clips) {
    const Mixtures alike = mixtures.select(clips);
    const Pannings own = picked(pannings, clips);
    return estimates_from(alike, own, images_(alike, own), has_remainder_);
  });
}

Plan ByDirection::plan(const FirstPass& pass, const Pannings& pannings) const {
  return {[*this, pannings](const Mixtures& mixtures) {
            return separate(mixtures, for_each_clip(pannings, mixtures));
          },
          footprint(pass.shape, pannings.front().size())};
}

Footprint ByDirection::footprint(AudioShape shape, Index directions) const {
  // A clip may show more directions than it gets stems, and all of them are modelled.
  constexpr Index kUsualDirections = 4;
  Footprint own = load_(shape);
  std::optional<double> hops;
  if (const auto hop = load_.framing.simplest_at(shape.sample_rate).hop)
    hops = static_cast<double>(own.window) / static_cast<double>(*hop);
  own.floats_per_frame = floats_(
      hops,
      static_cast<double>(directions > 0 ? directions : std::max(sources(), kUsualDirections)));
  if (directions == 0) own.most_floats_per_frame = floats_(hops, kMostDirections);
  // `in_blocks` would only cut a longer one again.
  if (directions > 0) own.most_block_seconds = 1.5 * kBlockSeconds - 0.1;
  return own;
}

Planner ByDirection::planner(std::string calibration) const {
  return {numbered_stems(counts_ ? kMostDirections : sources(), has_remainder_),
          [*this](AudioShape shape) { return footprint(shape, 0); },
          [*this](const FirstPass& pass) { return plan(pass, find_pannings(pass)); },
          std::move(calibration)};
}

ImageEstimator in_blocks(const ImageEstimator& estimator) {
  return [estimator](const Mixtures& mixtures, const Pannings& pannings) {
    Backend& backend = mixtures.backend;
    const Index fade = steps_within(kFadeSeconds * mixtures.sample_rate, 1);
    Batch images = backend.zeros(mixtures.signals.repeat(pannings.front().size()).shapes());
    for (const Index parity : {0, 1}) {
      const std::vector<ClipBlock> blocks = blocks_of(mixtures, parity, fade);
      for (std::size_t first = 0, end = 0; first < blocks.size(); first = end) {
        for (Index samples = 0; end < blocks.size() && samples < kSamplesAtOnce; ++end)
          samples += blocks[end].frames.count;
        add_blocks(mixtures, pannings, estimator, std::span(blocks).subspan(first, end - first),
                   fade, images);
      }
    }
    return images;
  };
}

}  // namespace unweave
