#include "host/methods/rooms/excerpts.hpp"

#include <cfloat>
#include <cmath>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/overlap.hpp"
#include "host/core/arithmetic.hpp"
#include "host/io/audio/signals.hpp"

namespace unweave {
namespace {

constexpr double kFadeSeconds = 0.05;

std::vector<Moment> by_arrivals(const std::vector<ChannelAnalysis>& analyses, Index talkers,
                                Index each, double seconds) {
  std::vector<Index> blocks;
  const Onsets onsets = pooled_onsets(analyses, &blocks);
  std::vector<Moment> excerpts;
  for (Arrival& arrival : find_arrivals(onsets, talkers)) {
    std::vector<Index>& left = arrival.onsets;
    const auto after = [&](Index start, double from) {
      return [&, start, from](Index i) {
        const double since = onsets[i].seconds - onsets[start].seconds;
        return blocks[i] == blocks[start] && since >= from && since < seconds;
      };
    };
    for (Index n = 0; n < each && !left.empty(); ++n) {
      const Index best = std::ranges::max(
          left, {}, [&](Index start) { return std::ranges::count_if(left, after(start, 0)); });
      excerpts.push_back({blocks[best], onsets[best].seconds - 2 * kFadeSeconds});
      std::erase_if(left, after(best, -seconds));
    }
  }
  return excerpts;
}

/// With soft ends, since a cut would be a click from no direction.
Piece excerpt_of(const Mixtures& blocks, Index block, double start, double seconds) {
  const AudioShape shape = blocks.shape(block);
  const Index count = std::min(steps_within(seconds * shape.sample_rate, 1), shape.frames);
  const Index first =
      std::clamp<Index>(std::llround(start * shape.sample_rate), 0, shape.frames - count);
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

}  // namespace

Piece piece_of(const Mixtures& blocks, Index block) {
  return {blocks.signals.select(items_of({block}, blocks.channels)), blocks.blocks[block].peak};
}

float gain_between(float from, float to) {
  return static_cast<float>(std::min<double>(level_of_peak(from) / level_of_peak(to), FLT_MAX));
}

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

Excerpts Excerpts::of_talkers(const std::vector<ChannelAnalysis>& analyses, const Seating& seating,
                              Index talkers, Index each, double seconds) {
  Excerpts excerpts{{}, seconds};
  std::vector<Moment>& starts = excerpts.starts;
  if (std::ssize(seating.seats) < talkers) {
    starts = by_arrivals(analyses, talkers, each, seconds);
  } else {
    for (Index i = 0; i < talkers * each; ++i) {
      const std::vector<Moment>& windows = seating.seats[i / each];
      if (i % each < std::ssize(windows)) starts.push_back(windows[i % each]);
    }
  }
  std::ranges::copy(spread(analyses, {}, each * talkers - std::ssize(starts), seconds).starts,
                    std::back_inserter(starts));
  std::ranges::stable_sort(starts, {}, &Moment::block);
  return excerpts;
}

Excerpts Excerpts::spread(const std::vector<ChannelAnalysis>& analyses, const Seating& seating,
                          Index count, double seconds) {
  std::vector<Moment> all;
  for (const std::vector<Moment>& windows : seating.seats)
    std::ranges::copy(windows, std::back_inserter(all));
  if (std::ssize(all) < static_cast<Index>(seconds) * count / 2 + 1) {
    all.clear();
    const auto sound_of = [](const ChannelAnalysis& own) {
      return own.microphones.sounding_frames;
    };
    const Index most = sound_of(*std::ranges::max_element(analyses, {}, sound_of));
    for (Index block = 0; block < std::ssize(analyses); ++block) {
      for (Index n = 0; n < std::max(std::lround(analyses[block].seconds), 1L) &&
                        2 * sound_of(analyses[block]) >= most;
           ++n)
        all.push_back({block, static_cast<double>(n)});
    }
  }
  std::ranges::sort(all, {}, [](Moment own) { return std::pair(own.block, own.seconds); });
  Excerpts excerpts{{}, seconds};
  for (Index n = 0; n < count; ++n) excerpts.starts.push_back(all[n * std::ssize(all) / count]);
  return excerpts;
}

void Excerpts::gather(BlockSample& sample,
                      const std::function<void(const Mixtures&, const Piece&)>& take) const {
  std::vector<Piece> pieces;
  Index done = 0;
  sample.for_each_batch([&](const Mixtures& blocks) {
    // A batch that runs out of memory comes again, so nothing is kept before it is through.
    std::vector<Piece> grown = pieces;
    for (const Moment& start : starts) {
      if (const Index i = start.block - done; i >= 0 && i < blocks.size())
        grown.push_back(excerpt_of(blocks, i, start.seconds, seconds));
    }
    if (done + blocks.size() == std::ssize(sample.powers()))
      take(blocks, end_to_end(blocks.backend, grown));
    pieces = std::move(grown);
    done += blocks.size();
  });
}

}  // namespace unweave
