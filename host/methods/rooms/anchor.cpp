#include "host/methods/rooms/anchor.hpp"

#include <cfloat>
#include <cmath>
#include <numeric>
#include <utility>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/overlap.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/rooms/by_array.hpp"

namespace unweave {
namespace {

constexpr double kExcerptSeconds = 1;
constexpr double kFadeSeconds = 0.05;
constexpr Index kExcerptsPerTalker = 3;
constexpr Index kLeastExcerpts = 6;

Index excerpts_of_each(Index talkers) {
  return std::max(kExcerptsPerTalker, ceil_div(kLeastExcerpts, talkers));
}

struct Excerpt {
  Index block;
  double seconds;
};

/// For each talker, the segments with the most of their onsets. Talkers that show no direction
/// are looked for at even steps through the blocks.
std::vector<Excerpt> choose_excerpts(const std::vector<ChannelAnalysis>& analyses, Index talkers,
                                     double block_seconds) {
  std::vector<Index> blocks;
  const Onsets onsets = pooled_onsets(analyses, &blocks);
  const Index each = excerpts_of_each(talkers);
  std::vector<Excerpt> excerpts;
  for (Arrival& arrival : find_arrivals(onsets, talkers)) {
    std::vector<Index>& left = arrival.onsets;
    const auto after = [&](Index start, double from) {
      return [&, start, from](Index i) {
        const double since = onsets[i].seconds - onsets[start].seconds;
        return blocks[i] == blocks[start] && since >= from && since < kExcerptSeconds;
      };
    };
    for (Index n = 0; n < each && !left.empty(); ++n) {
      const Index best = std::ranges::max(
          left, {}, [&](Index start) { return std::ranges::count_if(left, after(start, 0)); });
      excerpts.push_back({blocks[best], onsets[best].seconds - 2 * kFadeSeconds});
      std::erase_if(left, after(best, -kExcerptSeconds));
    }
  }
  const Index missing = each * talkers - std::ssize(excerpts);
  for (Index n = 0; n < missing; ++n) {
    const double place = (static_cast<double>(n) + 0.5) * static_cast<double>(analyses.size()) /
                         static_cast<double>(missing);
    excerpts.push_back({static_cast<Index>(place), std::fmod(place, 1.0) * block_seconds});
  }
  std::ranges::stable_sort(excerpts, {}, &Excerpt::block);
  return excerpts;
}

/// One clip's signals, which were divided by the level of a peak.
struct Piece {
  Batch signals;
  float peak;
};

Piece piece_of(const Mixtures& blocks, Index block) {
  return {blocks.signals.select(items_of({block}, blocks.channels)), blocks.blocks[block].peak};
}

/// With soft ends, since a cut would be a click from no direction.
Piece excerpt_of(const Mixtures& blocks, Index block, double seconds) {
  const AudioShape shape = blocks.shape(block);
  const Index count = std::min(steps_within(kExcerptSeconds * shape.sample_rate, 1), shape.frames);
  const Index first =
      std::clamp<Index>(std::llround(seconds * shape.sample_rate), 0, shape.frames - count);
  const std::vector<float> rise = rising_fade(steps_within(kFadeSeconds * shape.sample_rate, 1));
  Matrix gains(1, count);
  for (Index t = 0; t < count; ++t) {
    const Index from_end = std::min(t, count - 1 - t);
    gains(0, t) = from_end < std::ssize(rise) ? rise[from_end] : 1;
  }
  const Piece whole = piece_of(blocks, block);
  return {blocks.backend.hadamard(whole.signals.samples(first, count),
                                  blocks.backend.upload({gains}).repeat(blocks.channels)),
          whole.peak};
}

/// What takes signals from the level of one peak to that of another.
float gain_between(float from, float to) {
  return static_cast<float>(std::min<double>(level_of_peak(from) / level_of_peak(to), FLT_MAX));
}

/// One after another, at the level of the highest peak.
Piece end_to_end(Backend& backend, const std::vector<Piece>& pieces) {
  Index frames = 0;
  for (const Piece& piece : pieces) frames += piece.signals.shape(0).cols;
  Piece all{backend.zeros(with_cols(pieces.front().signals, frames)),
            std::ranges::max(pieces, {}, &Piece::peak).peak};
  Index first = 0;
  for (const auto& [signals, peak] : pieces) {
    add_to(backend, all.signals.samples(first, signals.shape(0).cols), signals,
           gain_between(peak, all.peak));
    first += signals.shape(0).cols;
  }
  return all;
}

}  // namespace

Index Anchor::most_frames(Index talkers, int sample_rate) {
  return talkers * excerpts_of_each(talkers) * steps_within(kExcerptSeconds * sample_rate, 1);
}

Anchor::Anchor(const FirstPass& pass, const std::vector<ChannelAnalysis>& analyses, Index talkers,
               Separator separator)
    : count_(talkers), separator_(std::move(separator)), channels_(pass.shape.channels) {
  std::vector<Excerpt> excerpts;
  std::vector<Piece> pieces;
  Index done = 0;
  pass.sample->for_each_batch([&](const Mixtures& blocks) {
    if (done == 0) excerpts = choose_excerpts(analyses, count_, blocks.shape(0).seconds());
    // A batch that runs out of memory comes again, so nothing is kept before it is through.
    std::vector<Piece> grown = pieces;
    for (const Excerpt& excerpt : excerpts) {
      if (const Index i = excerpt.block - done; i >= 0 && i < blocks.size())
        grown.push_back(excerpt_of(blocks, i, excerpt.seconds));
    }
    if (done + blocks.size() == std::ssize(analyses)) {
      const Piece all = end_to_end(blocks.backend, grown);
      separate_excerpts(blocks, all.signals, all.peak);
    }
    pieces = std::move(grown);
    done += blocks.size();
  });
}

void Anchor::separate_excerpts(const Mixtures& blocks, const Batch& excerpts,
                               float peak_of_blocks) {
  Backend& backend = blocks.backend;
  const Steps steps = backend.measure_steps(excerpts, channels_).front();
  reference_ = inspect_microphones(steps).reference;
  frames_ = steps.frames;
  float peak = 0;
  for (const std::vector<StepSummary>& of_channel : steps.summaries) {
    for (const StepSummary& segment : of_channel) peak = std::max(peak, segment.peak);
  }
  peak_ = static_cast<float>(peak * level_of_peak(peak_of_blocks));
  const Batch signals = scaled(backend, excerpts, gain_between(peak_of_blocks, peak_));
  const Estimate alone = separator_(blocks.with_signals(signals)).front();
  signals_ = {blocks, signals};
  talkers_ = {blocks, heads(backend, alone)};
}

Anchor::Kept::Kept(const Mixtures& blocks, const Batch& batch) {
  if (blocks.blocks.front().source->is_on_device()) {
    batch_ = batch;
  } else {
    matrices_ = blocks.backend.download(batch);
  }
}

Batch Anchor::Kept::on(Backend& backend) const {
  return matrices_.empty() ? batch_ : backend.upload(matrices_);
}

Batch Anchor::heads(Backend& backend, const Estimate& estimate) const {
  Batch heads = backend.zeros({{count_, frames_}});
  std::vector<Index> items(count_);
  for (Index n = 0; n < count_; ++n) items[n] = n * channels_ + reference_;
  copy_to(backend, heads.dealt(count_),
          estimate.signals.select(items).samples({items.size(), {0, frames_}}));
  return backend.standardize_rows(heads);
}

Estimates Anchor::separate(const Mixtures& blocks) const {
  Backend& backend = blocks.backend;
  const Piece anchor{signals_.on(backend), peak_};
  std::vector<Batch> joined(blocks.size());
  for (Index i = 0; i < blocks.size(); ++i)
    joined[i] = end_to_end(backend, {anchor, piece_of(blocks, i)}).signals;
  Estimates estimates =
      separator_(blocks.with_signals(concatenated(backend, std::exchange(joined, {}))));
  const Batch talkers = talkers_.on(backend);
  for (Index i = 0; i < blocks.size(); ++i) {
    const Matrix order =
        backend.download(backend.match_classes(heads(backend, estimates[i]), count_, {talkers}))
            .front();
    std::vector<Index> items(estimates[i].signals.size());
    std::iota(items.begin(), items.end(), 0);  // a remainder stays last
    for (Index item = 0; item < count_ * blocks.channels; ++item) {
      items[item] = static_cast<Index>(order(0, item / blocks.channels)) * blocks.channels +
                    item % blocks.channels;
    }
    estimates[i].signals =
        scaled(backend, estimates[i].signals.select(items).samples(frames_, blocks.shape(i).frames),
               gain_between(std::max(peak_, blocks.blocks[i].peak), blocks.blocks[i].peak));
  }
  return estimates;
}

}  // namespace unweave
