#include "host/methods/by_direction.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/overlap.hpp"
#include "host/core/arithmetic.hpp"
#include "host/methods/guide.hpp"
#include "host/methods/masking.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

constexpr double kBlockSeconds = 8;
constexpr double kFadeSeconds = 0.75;
/// How many samples of a channel are worked on at once.
constexpr Index kSamplesAtOnce = 1 << 22;

/// By the pseudo-inverse, which gives each stem the least that is needed, along its own direction.
/// A second pass takes up what rounding left where directions are close.
void share_out(const Mixtures& mixtures, const std::vector<MixingDirections>& mixings,
               const Batch& images) {
  Backend& backend = mixtures.backend;
  std::vector<Direction> rows;
  for (const MixingDirections& mixing : mixings) {
    for (const Direction row : pseudo_inverse(mixing)) rows.push_back(row);
  }
  add_to(
      backend, images,
      pan(backend, project(backend, remainder_of(mixtures, images), rows), directions_of(mixings)));
  share_remainder(mixtures, images);
}

/// Adds each direction without a stem to the nearest that has one.
Estimate merged(Estimate images, const MixingDirections& mixing) {
  Estimate stems{.warnings = mixing.warnings};
  for (const Index j : mixing.kept) {
    stems.angles.push_back(mixing.angles[j]);
    for (const Index channel : {0, 1})
      stems.signals.push_back(std::move(images.signals[2 * j + channel]));
  }
  for (Index j = 0; j < mixing.size(); ++j) {
    if (std::binary_search(mixing.kept.begin(), mixing.kept.end(), j)) continue;
    const Index nearest = nearest_angle(stems.angles, mixing.angles[j]);
    for (const Index channel : {0, 1}) {
      std::vector<float>& sum = stems.signals[2 * nearest + channel].values;
      std::transform(sum.begin(), sum.end(), images.signals[2 * j + channel].row(0), sum.begin(),
                     std::plus());
    }
  }
  return stems;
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
void add_blocks(const Mixtures& mixtures, const std::vector<MixingDirections>& mixings,
                const ImageEstimator& estimator, std::span<const Block> blocks, const Batch& ramps,
                const Batch& images) {
  Backend& backend = mixtures.backend;
  const Index per_clip = images.size() / mixtures.size();
  const Index fade = ramps.shape(0).cols;
  std::vector<Index> clips;
  std::vector<MixingDirections> own;
  std::vector<IndexRange> inputs;
  std::vector<Index> items;
  std::vector<IndexRange> places;
  for (const Block& block : blocks) {
    clips.push_back(block.clip);
    own.push_back(mixings[block.clip]);
    inputs.insert(inputs.end(), 2, block.range);
    places.insert(places.end(), per_clip, block.range);
    for (Index i = 0; i < per_clip; ++i) items.push_back(block.clip * per_clip + i);
  }
  Mixtures pieces = mixtures.select(clips);
  pieces.signals = pieces.signals.samples(inputs);
  const Batch results = estimator(pieces, own);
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

std::vector<DirectionEstimate> survey_directions(const Mixtures& mixtures) {
  std::vector<DirectionEstimate> surveys;
  if (mixtures.guide != nullptr && mixtures.guide->estimate) {
    surveys.assign(mixtures.size(), *mixtures.guide->estimate);
  } else {
    for (Votes& votes : collect_votes(mixtures.backend, mixtures.signals, mixtures.sample_rate))
      surveys.push_back(estimate_from(std::move(votes)));
  }
  return surveys;
}

MixingDirections choose_panorama(const DirectionEstimate& estimate, const Settings& settings) {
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
  MixingDirections mixing = mixing_directions_at(angles, stems);
  mixing.diffuseness = estimate.diffuseness();
  if (!estimate.is_dry()) {
    mixing.warnings.emplace_back(
        "the sound is reverberant, wide or delayed in one channel, so the stems are zones of the "
        "stereo image rather than sources");
  }
  return mixing;
}

std::vector<MixingDirections> find_panoramas(const Mixtures& mixtures, const Settings& settings) {
  if (mixtures.channels != 2) {
    throw InputError(fmt::format("--{} needs two channels, and it has {}",
                                 settings.angles ? "angles" : "method " + method_for(settings).name,
                                 mixtures.channels));
  }
  std::vector<MixingDirections> mixings;
  for (const DirectionEstimate& estimate : survey_directions(mixtures))
    mixings.push_back(choose_panorama(estimate, settings));
  return mixings;
}

std::vector<Estimate> separate_by_direction(const Mixtures& mixtures, const Settings& settings,
                                            const std::vector<MixingDirections>& mixings,
                                            const ImageEstimator& estimator) {
  std::map<Index, std::vector<Index>> by_count;
  for (Index clip = 0; clip < mixtures.size(); ++clip)
    by_count[mixings[clip].size()].push_back(clip);
  std::vector<Estimate> estimates(mixtures.size());
  for (const auto& [count, clips] : by_count) {
    const Mixtures alike = mixtures.select(clips);
    std::vector<MixingDirections> own;
    for (const Index clip : clips) own.push_back(mixings[clip]);
    const Batch images = estimator(alike, own);
    const bool keep_remainder = settings.remainder == "stem";
    if (!keep_remainder) share_out(alike, own, images);
    std::vector<Estimate> found = collect(alike, images);
    const std::vector<Estimate> rest = keep_remainder ? collect(alike, remainder_of(alike, images))
                                                      : std::vector<Estimate>(found.size());
    for (std::size_t i = 0; i < clips.size(); ++i) {
      Estimate& estimate = estimates[clips[i]] = merged(std::move(found[i]), own[i]);
      estimate.signals.insert(estimate.signals.end(), rest[i].signals.begin(),
                              rest[i].signals.end());
    }
  }
  return estimates;
}

ImageEstimator in_blocks(const ImageEstimator& estimator) {
  return [estimator](const Mixtures& mixtures, const std::vector<MixingDirections>& mixings) {
    Backend& backend = mixtures.backend;
    const Index fade = steps_within(kFadeSeconds * mixtures.sample_rate, 1);
    std::vector<Matrix> fades(2, Matrix(1, fade));
    fades[0].values = rising_fade(fade);
    for (Index i = 0; i < fade; ++i) fades[1](0, i) = 1 - fades[0](0, i);
    const Batch ramps = backend.upload(fades);
    Batch images = backend.zeros(mixtures.signals.repeat(mixings.front().size()).shapes());
    for (const Index parity : {0, 1}) {
      const std::vector<Block> blocks = blocks_of(mixtures, parity, fade);
      for (std::size_t first = 0, end = 0; first < blocks.size(); first = end) {
        for (Index samples = 0; end < blocks.size() && samples < kSamplesAtOnce; ++end)
          samples += blocks[end].range.count;
        add_blocks(mixtures, mixings, estimator, std::span(blocks).subspan(first, end - first),
                   ramps, images);
      }
    }
    return images;
  };
}

}  // namespace unweave
