#include "host/methods/meetings/ranking.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/analysis/transforms/framing.hpp"
#include "host/core/groups.hpp"

namespace unweave {
namespace {

using Powers = std::vector<double>;

/// Of the loud glimpses, by a channel that counts as hearing them.
constexpr double kMostMissed = 0.1;

/// Short looks at a recording, evenly spread.
struct Glimpses {
  Index step = 1;
  Index length = 1;
  /// For each channel: the mean square of its steps in each, which hum and offsets hardly reach.
  std::vector<Powers> powers;

  explicit Glimpses(const AudioSource& audio) : powers(audio.shape.channels) {
    constexpr double kSeconds = 0.032;
    constexpr Index kMost = 8192;
    constexpr Index kReadAtOnce = 64;  // where there are no gaps between them
    const AudioShape shape = audio.shape;
    length = std::min(steps_within(kSeconds * shape.sample_rate, 1) + 1, shape.frames);
    step = std::max(length, shape.frames / kMost);
    const Index run = step == length ? kReadAtOnce * length : length;
    Audio held;
    for (Index first = 0, start = 0; first + length <= shape.frames; first += step) {
      if (first >= start + held.frames())
        held = audio.read(IndexRange{start = first, run}.within({0, shape.frames}));
      const float* samples = &held.samples[(first - start) * shape.channels];
      Powers sums(shape.channels);
      for (const float* x = samples + shape.channels; x < samples + length * shape.channels;
           x += shape.channels) {
        for (Index m = 0; m < shape.channels; ++m)
          sums[m] += std::pow(double{x[m]} - x[m - shape.channels], 2);
      }
      for (Index m = 0; m < shape.channels; ++m)
        powers[m].push_back(sums[m] / static_cast<double>(length));
    }
  }

  Index size() const { return std::ssize(powers.front()); }
  /// Those whose middles lie in the frames.
  IndexRange within(IndexRange frames) const {
    const auto after = [&](Index frame) { return ceil_div(frame - length / 2, step); };
    return IndexRange{after(frames.first), after(frames.end()) - after(frames.first)}.within(
        {0, size()});
  }
};

/// Of the glimpses that count, or 0.
template <class Counts>
double mean_of(const Powers& powers, const Counts& counts) {
  double sum = 0;
  double count = 0;
  for (Index i = 0; i < std::ssize(powers); ++i) {
    if (!counts(i)) continue;
    sum += powers[i];
    ++count;
  }
  return sum / std::max(count, 1.0);
}

/// What the pauses hold. Digital silence is no pause.
double noise_floor(Powers powers) {
  std::erase(powers, 0.0);
  if (powers.empty()) return 0;
  const auto tenth = powers.begin() + std::ssize(powers) / 10;
  std::ranges::nth_element(powers, tenth);
  return *tenth;
}

/// For each of those channels, how many frames at one end of the recording it is flat for.
std::vector<Index> flat_frames(const AudioSource& audio, const std::vector<Index>& channels,
                               bool at_end) {
  constexpr Index kFramesAtOnce = 4096;
  const AudioShape shape = audio.shape;
  std::vector<Index> flat(shape.channels);
  std::vector<Index> left = channels;
  for (Index done = 0; done + 1 < shape.frames && !left.empty(); done += kFramesAtOnce) {
    const Index count = std::min(kFramesAtOnce + 1, shape.frames - done);
    const std::vector<float> x =
        audio.read({at_end ? shape.frames - done - count : done, count}).samples;
    std::erase_if(left, [&](Index m) {
      const auto sample = [&](Index t) {
        return x[(at_end ? count - 1 - t : t) * shape.channels + m];
      };
      Index t = 1;
      while (t < count && sample(t) == sample(0)) ++t;
      flat[m] = done + t;
      return t < count;
    });
  }
  return flat;
}

/// Silence that all channels share is part of the recording.
std::vector<IndexRange> spans_of(const AudioSource& audio, const std::vector<Index>& usable) {
  constexpr Index kNegligibleFrames = 256;
  std::vector spans(audio.shape.channels, IndexRange{0, audio.shape.frames});
  for (const bool at_end : {false, true}) {
    const std::vector<Index> flat = flat_frames(audio, usable, at_end);
    for (const Index m : usable) {
      if (flat[m] <= std::ranges::min(picked(flat, usable)) + kNegligibleFrames) continue;
      spans[m].count = std::max<Index>(spans[m].count - flat[m], 0);
      if (!at_end) spans[m].first = flat[m];
    }
  }
  return spans;
}

/// For each channel, the part of the loud glimpses in which it stays at its floor, beyond that of
/// the channel that misses the fewest. A click changes nothing, where it would change a mean. They
/// are the loudest of every few, since a channel that fails makes all before it seem loud.
Powers deafness(const Glimpses& glimpses, const Powers& floors, const std::vector<Index>& among) {
  constexpr Index kOneLoudIn = 6;
  constexpr double kLeastRise = 2;
  constexpr double kFewestHeard = 5;
  const auto rise = [&](Index m, Index i) {
    return floors[m] > 0 ? std::max(glimpses.powers[m][i] / floors[m], 1.0) : 1;
  };
  Powers loudness(glimpses.size());
  for (Index m = 0; m < std::ssize(floors); ++m) {
    for (const Index i : among) loudness[i] += std::log(rise(m, i));
  }
  Powers heard(floors.size());
  for (auto few = among.begin(); among.end() - few >= kOneLoudIn; few += kOneLoudIn) {
    const Index loud =
        *std::ranges::max_element(few, few + kOneLoudIn, {}, [&](Index i) { return loudness[i]; });
    for (Index m = 0; m < std::ssize(floors); ++m) heard[m] += rise(m, loud) > kLeastRise ? 1 : 0;
  }
  const double most = std::ranges::max(heard);
  for (double& own : heard) own = most < kFewestHeard ? 0 : 1 - own / most;
  return heard;
}

void choose_usable(Ranking& ranking, const Glimpses& glimpses, const Powers& floors) {
  constexpr double kDeadBelow = 1e-5;
  constexpr double kMostDeafness = 0.9;
  std::vector<Index> all(glimpses.size());
  std::iota(all.begin(), all.end(), 0);
  const Powers missed = deafness(glimpses, floors, all);
  double loudest = 0;
  for (Index m = 0; m < std::ssize(floors); ++m) {
    if (missed[m] <= kMostDeafness) loudest = std::max(loudest, ranking.powers[m]);
  }
  for (Index m = 0; m < std::ssize(floors); ++m) {
    const bool is_dead = ranking.powers[m] <= kDeadBelow * loudest;
    (is_dead                     ? ranking.dead
     : missed[m] > kMostDeafness ? ranking.only_noise
                                 : ranking.usable)
        .push_back(m);
  }
  // A channel that falls silent would else seem to have the best SNR of all.
  std::ranges::stable_sort(ranking.usable, std::greater(), [&](Index m) {
    return std::pair(missed[m] <= kMostMissed, ranking.powers[m] / floors[m]);
  });
  if (ranking.usable.empty()) return;
  ranking.snr = ranking.powers[ranking.usable.front()] / floors[ranking.usable.front()];
}

}  // namespace

IndexRange Ranking::shared_by(const std::vector<Index>& channels) const {
  IndexRange shared = spans[channels.front()];
  for (const Index m : channels) shared = shared.within(spans[m]);
  return shared;
}

std::vector<Coverage> coverages(const Ranking& ranking, Index frames, Index grid, Index lead) {
  std::vector<Coverage> parts;
  for (Index first = 0; first < frames; first += grid) {
    const IndexRange own = IndexRange{first, grid}.within({0, frames});
    const IndexRange needed = IndexRange{first - lead, grid + lead}.within({0, frames});
    std::vector<Index> channels = ranking.usable;
    std::erase_if(channels,
                  [&](Index m) { return needed.within(ranking.spans[m]).count < needed.count; });
    if (parts.empty() || parts.back().channels != channels) parts.push_back({{first, 0}, channels});
    parts.back().frames.count += own.count;
  }
  return parts;
}

Ranking rank_microphones(const AudioSource& audio, const std::vector<Speech>& speech,
                         Index speakers) {
  const AudioShape shape = audio.shape;
  const Glimpses glimpses(audio);
  Ranking ranking;
  Powers floors;
  for (const Powers& powers : glimpses.powers) {
    ranking.powers.push_back(mean_of(powers, [&](Index i) { return powers[i] > 0; }));
    floors.push_back(noise_floor(powers));
  }
  choose_usable(ranking, glimpses, floors);
  ranking.spans = spans_of(audio, ranking.usable);

  std::vector<std::vector<bool>> speaks(speakers, std::vector<bool>(glimpses.size()));
  for (const Speech& turn : speech) {
    const IndexRange own = glimpses.within(turn.frames);
    for (Index i = own.first; i < own.end(); ++i) speaks[turn.speaker][i] = true;
  }
  // A voice changes its colour with its channel, so that should have nearly all of it.
  const auto has_all_of = [&](Index speaker, Index m) {
    constexpr Index kOneMissedIn = 50;
    Index frames = 0;
    Index missed = 0;
    for (const Speech& turn : speech) {
      if (turn.speaker != speaker) continue;
      const IndexRange needed =
          turn.frames.widened(shape.sample_rate / 2).within({0, shape.frames});
      frames += needed.count;
      missed += needed.count - needed.within(ranking.spans[m]).count;
    }
    return kOneMissedIn * missed <= frames;
  };
  for (Index speaker = 0; speaker < speakers; ++speaker) {
    const std::vector<bool>& own = speaks[speaker];
    std::vector<Index> spoken;
    for (Index i = 0; i < glimpses.size(); ++i) {
      if (own[i]) spoken.push_back(i);
    }
    const Powers missed = deafness(glimpses, floors, spoken);
    std::vector<bool>& hears = ranking.hears.emplace_back(shape.channels);
    std::vector<std::pair<bool, double>> merits(shape.channels);
    for (const Index m : ranking.usable) {
      const double voice = mean_of(glimpses.powers[m], [&](Index i) { return own[i]; });
      const double rest = mean_of(glimpses.powers[m], [&](Index i) { return !own[i]; });
      hears[m] = missed[m] <= kMostMissed;
      merits[m] = {has_all_of(speaker, m) && hears[m],
                   std::max(voice - floors[m], 0.0) / std::max(rest, floors[m])};
    }
    std::ranges::stable_sort(ranking.of_speakers.emplace_back(ranking.usable), std::greater(),
                             [&](Index m) { return merits[m]; });
  }
  return ranking;
}

}  // namespace unweave
