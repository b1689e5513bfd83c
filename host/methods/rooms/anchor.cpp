#include "host/methods/rooms/anchor.hpp"

#include <numeric>
#include <utility>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/rooms/excerpts.hpp"

namespace unweave {
namespace {

constexpr double kExcerptSeconds = 1;
constexpr Index kExcerptsPerTalker = 3;
constexpr Index kLeastExcerpts = 6;

Index excerpts_of_each(Index talkers) {
  return std::max(kExcerptsPerTalker, ceil_div(kLeastExcerpts, talkers));
}

}  // namespace

Index Anchor::most_frames(Index talkers, int sample_rate) {
  return talkers * excerpts_of_each(talkers) * steps_within(kExcerptSeconds * sample_rate, 1);
}

Anchor::Anchor(const FirstPass& pass, const std::vector<ChannelAnalysis>& analyses,
               const Seating& seating, Index talkers, Separator separator)
    : count_(talkers), separator_(std::move(separator)), channels_(pass.shape.channels) {
  Excerpts::of_talkers(analyses, seating, talkers, excerpts_of_each(talkers), kExcerptSeconds)
      .gather(*pass.sample, [&](const Mixtures& blocks, const Piece& all) {
        separate_excerpts(blocks, all.signals, all.peak);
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
