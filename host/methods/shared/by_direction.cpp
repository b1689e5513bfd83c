#include "host/methods/shared/by_direction.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/overlap.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/shared/masking.hpp"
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

Names stems_of(Index directions, const Settings& settings) {
  return numbered_stems(directions) + (settings.remainder == "stem" ? Names{"remainder"} : Names{});
}

/// For clips with equally many directions.
Estimates estimates_from(const Mixtures& mixtures, const Pannings& pannings, Batch images,
                         const Settings& settings) {
  Backend& backend = mixtures.backend;
  const Index count = images.size();
  Batch remainders;
  if (settings.remainder == "stem") {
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
                         .stems = stems_of(std::ssize(panning.kept), settings),
                         .angles = kept_angles(panning),
                         .warnings = panning.warnings,
                         .histogram = panning.histogram});
  }
  return estimates;
}

void require_stereo(Index channels, const Settings& settings) {
  if (channels == 2) return;
  throw InputError(
      fmt::format("--{} needs two channels, and it has {}",
                  settings.angles ? "angles" : "method " + settings.method.value_or(""), channels));
}

struct Block {
  Index clip;
  IndexRange range;
  bool fades_in;
  bool fades_out;
};

/// Every other block of each clip, so that none of them overlap.
std::vector<Block> blocks_of(const Mixtures& mixtures, Index parity, Index fade) {
  std::vector<Block> blocks;
  for (Index clip = 0; clip < mixtures.size(); ++clip) {
    const Index length = mixtures.signals.shape(2 * clip).cols;
    const Index count =
        steps_within(static_cast<double>(length), kBlockSeconds * mixtures.sample_rate);
    const BlockPlan plan{length, count, fade};
    for (Index k = parity; k < count; k += 2)
      blocks.push_back({clip, plan.block(k), k > 0, k + 1 < count});
  }
  return blocks;
}

/// `ramps` are the rising and the falling one.
void add_blocks(const Mixtures& mixtures, const Pannings& pannings, const ImageEstimator& estimator,
                const Settings& settings, std::span<const Block> blocks, const Batch& ramps,
                const Batch& images) {
  Backend& backend = mixtures.backend;
  const Index per_clip = images.size() / mixtures.size();
  const Index fade = ramps.shape(0).cols;
  std::vector<Index> clips;
  Pannings own;
  std::vector<IndexRange> inputs;
  std::vector<Index> items;
  std::vector<IndexRange> places;
  for (const Block& block : blocks) {
    clips.push_back(block.clip);
    own.push_back(pannings[block.clip]);
    inputs.insert(inputs.end(), 2, block.range);
    places.insert(places.end(), per_clip, block.range);
    for (Index i = 0; i < per_clip; ++i) items.push_back(block.clip * per_clip + i);
  }
  Mixtures pieces = mixtures.select(clips);
  pieces.signals = pieces.signals.samples(inputs);
  const Batch results = estimator(pieces, own, settings);
  for (const Index ramp : {0, 1}) {
    std::vector<Index> fading;
    std::vector<IndexRange> ends;
    for (Index i = 0; i < results.size(); ++i) {
      const Block& block = blocks[i / per_clip];
      if (!(ramp == 0 ? block.fades_in : block.fades_out)) continue;
      fading.push_back(i);
      ends.push_back({ramp * (block.range.count - fade), fade});
    }
    if (fading.empty()) continue;
    const Batch edges = results.select(fading).samples(ends);
    copy_to(backend, edges, backend.hadamard(edges, ramps.select({ramp}).repeat(edges.size())));
  }
  add_to(backend, images.select(items).samples(places), results);
}

}  // namespace

std::vector<DirectionEstimate> estimate_directions(const Mixtures& mixtures) {
  std::vector<DirectionEstimate> found;
  for (Votes& votes : collect_votes(mixtures.backend, mixtures.signals, mixtures.sample_rate))
    found.push_back(estimate_from(std::move(votes)));
  return found;
}

DirectionEstimate estimate_directions(const Preview& preview) {
  const std::vector<Votes> votes = preview.map([](const Mixtures& blocks) {
    return collect_votes(blocks.backend, blocks.signals, blocks.sample_rate);
  });
  return estimate_from(merged_votes(votes, preview.powers()));
}

MixingDirections choose_directions(const DirectionEstimate& estimate, const Settings& settings) {
  if (estimate.one_signal)
    throw InputError(
        "its channels are identical up to a gain, or silent, so they carry no direction");
  std::vector<double> angles = settings.angles.value_or(std::vector<double>());
  const bool counting = settings.sources == kCountSources && angles.empty();
  const Index stems = counting ? std::max<Index>(estimate.distinct, 2) : source_count(settings);
  if (angles.empty()) {
    for (const Peak& peak : estimate.peaks) angles.push_back(peak.position);
    if (counting) angles.resize(estimate.distinct);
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

Pannings find_pannings(const Mixtures& mixtures, const Settings& settings) {
  require_stereo(mixtures.channels, settings);
  Pannings pannings;
  for (const DirectionEstimate& found : estimate_directions(mixtures))
    pannings.push_back(choose_directions(found, settings));
  return pannings;
}

MixingDirections find_panning(const Preview& preview, const Settings& settings) {
  require_stereo(preview.shape.channels, settings);
  return choose_directions(estimate_directions(preview), settings);
}

double floats_of_masks(const Footprint& masking, const Settings& settings, double directions,
                       Index hops_per_window) {
  const double hops = settings.hop
                          ? static_cast<double>(masking.window) / static_cast<double>(*settings.hop)
                          : static_cast<double>(hops_per_window);
  const double spectrum = std::max(hops, 2.0);
  return 12 + 3 * spectrum + (6 + 3 * spectrum) * directions;
}

Estimates ByDirection::separate(const Mixtures& mixtures, const Pannings& pannings,
                                const Settings& settings) const {
  std::map<Index, std::vector<Index>> by_count;
  for (Index clip = 0; clip < mixtures.size(); ++clip)
    by_count[pannings[clip].size()].push_back(clip);
  Estimates estimates(mixtures.size());
  for (const auto& [count, clips] : by_count) {
    const Mixtures alike = mixtures.select(clips);
    Pannings own;
    for (const Index clip : clips) own.push_back(pannings[clip]);
    Estimates found = estimates_from(alike, own, images(alike, own, settings), settings);
    for (std::size_t i = 0; i < clips.size(); ++i) estimates[clips[i]] = std::move(found[i]);
  }
  return estimates;
}

Separator ByDirection::separator(const MixingDirections& panning) const {
  return [*this, panning](const Mixtures& blocks, const Settings& settings) {
    return separate(blocks, Pannings(blocks.size(), panning), settings);
  };
}

Footprint ByDirection::footprint(AudioShape shape, const Settings& settings,
                                 Index directions) const {
  // A clip may show more directions than it gets stems, and all of them are modelled.
  constexpr Index kUsualDirections = 4;
  Footprint own = masking_footprint(shape, settings);
  const auto floats_for = [&](Index count) {
    return floats_per_frame(own, settings, static_cast<double>(count));
  };
  own.floats_per_frame =
      floats_for(directions > 0 ? directions : std::max(source_count(settings), kUsualDirections));
  if (directions == 0) own.most_floats_per_frame = floats_for(kMostDirections);
  // `in_blocks` would only cut a longer one again.
  if (directions > 0) own.most_block_seconds = 1.5 * kBlockSeconds - 0.1;
  return own;
}

Method ByDirection::complete(Method method) const {
  method.family = Family::panned;
  method.settings = method.settings + Names{"sources", "angles"};
  method.separate = [*this](const Mixtures& mixtures, const Settings& settings) {
    return separate(mixtures, find_pannings(mixtures, settings), settings);
  };
  method.stems = [](const Settings& settings) {
    const bool counting = settings.sources == kCountSources && !settings.angles;
    return stems_of(counting ? kMostDirections : source_count(settings), settings);
  };
  method.check = [own = method.check](const Settings& settings) {
    if (const Index count = source_count(settings);
        settings.sources != kCountSources && settings.sources.value_or(count) != count)
      throw UsageError(
          fmt::format("--sources {} does not fit the {} --angles", *settings.sources, count));
    own(settings);
  };
  method.footprint = [*this](AudioShape shape, const Settings& settings) {
    return footprint(shape, settings);
  };
  method.carry_over = [*this](const Preview& preview, const Settings& settings) {
    const MixingDirections panning = find_panning(preview, settings);
    preview.resize_blocks(footprint(preview.shape, settings, panning.size()));
    return separator(panning);
  };
  return method;
}

ImageEstimator in_blocks(const ImageEstimator& estimator) {
  return [estimator](const Mixtures& mixtures, const Pannings& pannings, const Settings& settings) {
    Backend& backend = mixtures.backend;
    const Index fade = steps_within(kFadeSeconds * mixtures.sample_rate, 1);
    std::vector<Matrix> fades(2, Matrix(1, fade));
    fades[0].values = rising_fade(fade);
    for (Index i = 0; i < fade; ++i) fades[1](0, i) = 1 - fades[0](0, i);
    const Batch ramps = backend.upload(fades);
    Batch images = backend.zeros(mixtures.signals.repeat(pannings.front().size()).shapes());
    for (const Index parity : {0, 1}) {
      const std::vector<Block> blocks = blocks_of(mixtures, parity, fade);
      for (std::size_t first = 0, end = 0; first < blocks.size(); first = end) {
        for (Index samples = 0; end < blocks.size() && samples < kSamplesAtOnce; ++end)
          samples += blocks[end].range.count;
        add_blocks(mixtures, pannings, estimator, settings,
                   std::span(blocks).subspan(first, end - first), ramps, images);
      }
    }
    return images;
  };
}

}  // namespace unweave
