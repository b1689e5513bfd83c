#include "host/methods/shared/anchor.hpp"

#include <numeric>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/overlap.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/signals.hpp"
#include "host/methods/shared/by_array.hpp"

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

/// For each talker, the stretches with the most of their onsets. Talkers that show no direction
/// are looked for at even steps through the blocks.
std::vector<Excerpt> choose_excerpts(const std::vector<Survey>& surveys, Index talkers,
                                     double block_seconds) {
  std::vector<Index> blocks;
  const Onsets onsets = pooled_onsets(surveys, &blocks);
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
    const double place = (static_cast<double>(n) + 0.5) * static_cast<double>(surveys.size()) /
                         static_cast<double>(missing);
    excerpts.push_back({static_cast<Index>(place), std::fmod(place, 1.0) * block_seconds});
  }
  return excerpts;
}

/// With soft ends, since a cut would be a click from no direction.
void append_excerpt(Audio& to, const Audio& from, double seconds) {
  const Index count = std::min(steps_within(kExcerptSeconds * from.sample_rate, 1), from.frames());
  const Index first =
      std::clamp<Index>(std::llround(seconds * from.sample_rate), 0, from.frames() - count);
  const std::vector<float> rise = rising_fade(steps_within(kFadeSeconds * from.sample_rate, 1));
  for (Index i = 0; i < count * from.channels; ++i) {
    const Index from_end = std::min(i / from.channels, count - 1 - i / from.channels);
    to.samples.push_back(from.samples[first * from.channels + i] *
                         (from_end < std::ssize(rise) ? rise[from_end] : 1));
  }
}

Mixtures uploaded(const Mixtures& like, const std::vector<Audio>& clips) {
  std::vector<Matrix> signals;
  std::vector<const Audio*> originals;
  for (const Audio& clip : clips) {
    const double gain = 1 / level_of(clip);
    for (Index channel = 0; channel < like.channels; ++channel)
      signals.push_back(channel_of(clip, channel, gain));
    originals.push_back(&clip);
  }
  return {like.backend, like.workers, like.sample_rate, like.channels, like.backend.upload(signals),
          originals,    like.picked};
}

}  // namespace

Index Anchor::most_frames(Index talkers, int sample_rate) {
  return talkers * excerpts_of_each(talkers) * steps_within(kExcerptSeconds * sample_rate, 1);
}

Anchor::Anchor(const Preview& preview, const std::vector<Survey>& surveys, Settings settings,
               Separator separator)
    : settings_(std::move(settings)),
      separator_(std::move(separator)),
      audio_{preview.shape.sample_rate, preview.shape.channels, {}} {
  std::vector<Excerpt> excerpts;
  Index done = 0;
  preview.for_each_batch([&](const Mixtures& blocks) {
    if (done == 0)
      excerpts =
          choose_excerpts(surveys, *settings_.sources, shape_of(*blocks.originals[0]).seconds());
    // A batch that runs out of memory comes again, so nothing is kept before it is through.
    std::vector<Audio> grown = {audio_};
    for (Index i = 0; i < blocks.size(); ++i) {
      for (const Excerpt& excerpt : excerpts) {
        if (excerpt.block == done + i)
          append_excerpt(grown[0], *blocks.originals[i], excerpt.seconds);
      }
    }
    if (done + blocks.size() == std::ssize(surveys)) {
      reference_ = inspect_microphones(grown[0]).reference;
      const Estimate alone = separator_(uploaded(blocks, grown), settings_).front();
      talkers_ = Matrix(*settings_.sources, grown[0].frames());
      talkers_ = blocks.backend.download(heads(blocks.backend, alone)).front();
    }
    audio_ = std::move(grown[0]);
    done += blocks.size();
  });
}

Batch Anchor::heads(Backend& backend, const Estimate& estimate) const {
  Batch heads = backend.zeros({{talkers_.rows, talkers_.cols}});
  std::vector<Index> items(talkers_.rows);
  for (Index n = 0; n < talkers_.rows; ++n) items[n] = n * audio_.channels + reference_;
  copy_to(backend, heads.dealt(talkers_.rows),
          estimate.signals.select(items).samples({items.size(), {0, talkers_.cols}}));
  return backend.standardize_rows(heads);
}

Estimates Anchor::separate(const Mixtures& blocks) const {
  Backend& backend = blocks.backend;
  std::vector<Audio> joined(blocks.size(), audio_);
  for (Index i = 0; i < blocks.size(); ++i) {
    const std::vector<float>& own = blocks.originals[i]->samples;
    joined[i].samples.insert(joined[i].samples.end(), own.begin(), own.end());
  }
  Estimates estimates = separator_(uploaded(blocks, joined), settings_);
  const Batch talkers = backend.upload({talkers_});
  for (Index i = 0; i < blocks.size(); ++i) {
    const Audio& block = *blocks.originals[i];
    const Matrix order =
        backend
            .download(backend.match_classes(heads(backend, estimates[i]), talkers_.rows, {talkers}))
            .front();
    std::vector<Index> items(estimates[i].signals.size());
    std::iota(items.begin(), items.end(), 0);  // a remainder stays last
    for (Index item = 0; item < talkers_.rows * blocks.channels; ++item) {
      items[item] = static_cast<Index>(order(0, item / blocks.channels)) * blocks.channels +
                    item % blocks.channels;
    }
    estimates[i].signals = scaled(
        backend,
        estimates[i].signals.select(items).samples({items.size(), {frames(), block.frames()}}),
        static_cast<float>(level_of(joined[i]) / level_of(block)));
  }
  return estimates;
}

}  // namespace unweave
