#include "host/methods/meetings/ranking.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/analysis/transforms/framing.hpp"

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

/// For each channel, the frame after which it is flat. 0 if it is so for all the last seconds.
std::vector<Index> ends_of(const AudioSource& audio) {
  const AudioShape shape = audio.shape;
  constexpr Index kSeconds = 15;
  std::vector<Index> ends(shape.channels);
  for (Index second = 1; second <= kSeconds && std::ranges::min(ends) == 0; ++second) {
    const IndexRange range =
        IndexRange{shape.frames - second * shape.sample_rate - 1, shape.sample_rate + 1}.within(
            {0, shape.frames});
    const std::vector<float> x = audio.read(range).samples;
    for (Index m = 0; m < shape.channels; ++m) {
      for (Index t = range.count - 1; t > 0 && ends[m] == 0; --t) {
        if (x[t * shape.channels + m] != x[(t - 1) * shape.channels + m]) ends[m] = range.first + t;
      }
    }
  }
  return ends;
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

/// Whether each channel goes on for as long as the others. Sets the common frames.
std::vector<bool> lasting_channels(Ranking& ranking, const AudioSource& audio) {
  const AudioShape shape = audio.shape;
  constexpr Index kNegligibleFrames = 256;
  const std::vector<Index> ends = ends_of(audio);
  const Index last = std::ranges::max(ends);
  std::vector<bool> lasts(shape.channels);
  ranking.common_frames = shape.frames;
  for (const Index m : ranking.usable) {
    lasts[m] = ends[m] + kNegligibleFrames >= last;
    if (!lasts[m] && ends[m] > 0) ranking.common_frames = std::min(ranking.common_frames, ends[m]);
  }
  return lasts;
}

}  // namespace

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
  const std::vector<bool> lasts = lasting_channels(ranking, audio);

  std::vector<std::vector<bool>> speaks(speakers, std::vector<bool>(glimpses.size()));
  for (const Speech& turn : speech) {
    const IndexRange own = glimpses.within(turn.frames);
    for (Index i = own.first; i < own.end(); ++i) speaks[turn.speaker][i] = true;
  }
  for (const std::vector<bool>& own : speaks) {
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
      merits[m] = {lasts[m] && hears[m],
                   std::max(voice - floors[m], 0.0) / std::max(rest, floors[m])};
    }
    std::ranges::stable_sort(ranking.of_speakers.emplace_back(ranking.usable), std::greater(),
                             [&](Index m) { return merits[m]; });
  }
  return ranking;
}

}  // namespace unweave
