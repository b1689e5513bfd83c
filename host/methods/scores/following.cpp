#include "host/methods/scores/following.hpp"

#include "host/methods/scores/best_path.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// The frames in each step of the coarse search.
constexpr Index kPooled = 6;
constexpr PathRule kCoarseRule{{0.06F, 0, 0.06F, 0.15F}, 0, 2};

/// From one time to another, through points that rise in both. Beyond them it runs at a speed of 1.
struct Warp {
  std::vector<double> from;
  std::vector<double> to;

  double operator()(double time) const {
    const Index i = std::ranges::lower_bound(from, time) - from.begin();
    if (i == 0) return to.front() + time - from.front();
    if (i == std::ssize(from)) return to.back() + time - from.back();
    return std::lerp(to[i - 1], to[i], (time - from[i - 1]) / (from[i] - from[i - 1]));
  }
  /// Cut to those seconds.
  Note operator()(Note note, double first, double last) const {
    note.start = std::clamp((*this)(note.start), first, last);
    note.end = std::clamp((*this)(note.end), first, last);
    return note;
  }
};

void transpose(Part& part, int semitones) {
  if (part.is_drums) return;
  for (Note& note : part.notes) note.pitch = std::clamp(note.pitch + semitones, 0, 127);
}

/// Up to twelve stretches of half a minute, spread over so many steps.
std::vector<IndexRange> excerpts_of(Index steps) {
  constexpr Index kMost = 12;
  constexpr Index kLength = 160;
  const Index count = std::clamp<Index>(steps / kLength, 1, kMost);
  std::vector<IndexRange> excerpts(count);
  for (Index n = 0; n < count; ++n) {
    const Index room = (n + 1) * steps / count - n * steps / count;
    const Index length = count < kMost ? room : kLength;
    excerpts[n] = {n * steps / count + (room - length) / 2, length};
  }
  return excerpts;
}

/// `written` is played so many semitones higher. The state after its last row stands for all that
/// is not in the score, and the path's total is what it gains over that.
Path coarse_path(const Table& heard, const Table& written, int semitones, float below_best,
                 const std::function<void()>& cancellation_point) {
  // Other music finds a chord like its own somewhere, but not the next one after it. So a path must
  // keep near the best match of each step, and above a floor, and above a rest.
  constexpr float kLeastMatch = 0.4F;
  constexpr float kBelowRest = 0.02F;
  return best_path(heard.rows(), kCoarseRule, [&](IndexRange frames) {
    cancellation_point();
    Table own = heard.middleRows(frames.first, frames.count);
    for (Index k = 0; k < 12; ++k)
      own.col(k) = heard.col((k + semitones + 12) % 12).segment(frames.first, frames.count);
    Table gains = Table::Zero(frames.count, written.rows() + 1);
    auto matches = gains.leftCols(written.rows());
    matches.noalias() = own * written.transpose();
    for (Index t = 0; t < frames.count; ++t) {
      matches.row(t).array() -=
          std::max({matches.row(t).maxCoeff() - below_best, kLeastMatch, own(t, 12) - kBelowRest});
    }
    return gains;
  });
}

struct Manner {
  int semitones = 0;  ///< above the score
  double tempo = 1;   ///< over the score's
};

Manner find_manner(const Table& heard, const Table& written,
                   const std::function<void()>& cancellation_point) {
  // Another tempo costs something in every step, so these paths have more room.
  constexpr float kBelowBest = 0.28F;
  Manner best;
  double best_total = 0;
  for (const int semitones : {0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6}) {
    double total = 0;
    double moved = 1;
    double steps = 1;
    for (const auto [first, count] : excerpts_of(heard.rows())) {
      const Path path = coarse_path(heard.middleRows(first, count), written, semitones, kBelowBest,
                                    cancellation_point);
      total += path.total;
      for (Index t = 1; t < count; ++t) {
        const Index step = path.states[t] - path.states[t - 1];
        if (path.states[t] == written.rows() || step < 0 || step > 3) continue;
        moved += static_cast<double>(step);
        ++steps;
      }
    }
    if (total > best_total) best = {semitones, moved / steps};
    best_total = std::max(best_total, total);
  }
  return best;
}

/// What a path must gain to be more than chance: as much as half a minute of another piece hardly
/// reaches, less in a shorter clip, and a little more in a long recording.
double least_total(const Table& heard) {
  constexpr float kMostSilence = 0.7F;
  const auto steps = static_cast<double>((heard.col(12).array() < kMostSilence).count()) + 1;
  return std::min(0.035 * steps, 4.0) + 0.001 * steps;
}

/// A warp for each passage that is played without a jump. It bridges a gap in which the score goes
/// on, as under a drum solo.
std::vector<Warp> passages_of(const std::vector<Index>& states, Index idle, double state_seconds,
                              double step_seconds) {
  constexpr Index kRadius = 3;
  std::vector<Warp> passages;
  for (Index t = 0, last = -1; t < std::ssize(states); ++t) {
    if (states[t] == idle) continue;
    const Index gap = t - last;
    const Index moved = last < 0 ? -1 : states[t] - states[last];
    const bool goes_on = moved >= 0 && moved <= 3 * gap && (gap == 1 || 3 * moved > gap);
    if (!goes_on) passages.emplace_back();
    for (Index back = goes_on ? gap - 1 : 0; back >= 0; --back) {
      const double behind = static_cast<double>(back * moved) / static_cast<double>(gap);
      passages.back().from.push_back((static_cast<double>(states[t]) - behind + 0.5) *
                                     state_seconds);
      passages.back().to.push_back((static_cast<double>(t - back) + 0.5) * step_seconds);
    }
    last = t;
  }
  for (Warp& passage : passages) {
    const std::vector<double> rough = passage.from;
    for (Index i = 0, size = std::ssize(rough); i < size; ++i) {
      const Index radius = std::min({kRadius, i, size - 1 - i});
      passage.from[i] = std::accumulate(&rough[i - radius], &rough[i + radius] + 1, 0.0) /
                        static_cast<double>(2 * radius + 1);
    }
  }
  return passages;
}

MusicScore played_in(const std::vector<Warp>& passages, const MusicScore& score,
                     double state_seconds) {
  constexpr double kSlackSeconds = 0.4;
  MusicScore played = score;
  for (std::size_t n = 0; n < score.size(); ++n) {
    played[n].notes.clear();
    for (const Warp& warp : passages) {
      for (const Note& note : score[n].notes) {
        if (note.end > warp.from.front() - state_seconds / 2 &&
            note.start < warp.from.back() + state_seconds / 2)
          played[n].notes.push_back(warp(note, std::max(warp.to.front() - kSlackSeconds, 0.0),
                                         warp.to.back() + kSlackSeconds));
      }
    }
  }
  return played;
}

/// Judges notes in place against the excerpts of the recording.
class Likeness {
 public:
  Likeness(const Semitones& semitones, const Table& pooled, IndexRange steps)
      : semitones_(semitones), excerpts_(excerpts_of(steps.count)) {
    for (IndexRange& excerpt : excerpts_) excerpt.first += steps.first;
    for (const auto [first, count] : excerpts_)
      peaks_.push_back(peaks_of(pooled.middleRows(first, count)));
  }

  /// The mean similarity, in the steps in which it has notes.
  double operator()(const MusicScore& played) const {
    double sum = 0;
    double steps = 0;
    for (std::size_t n = 0; n < excerpts_.size(); ++n) {
      const Table drawn = semitones_.drawn(played, excerpts_[n], kPooled);
      const Eigen::ArrayXf sounds = (drawn.rowwise().sum().array() > 0).cast<float>();
      sum += (peaks_of(drawn).cwiseProduct(peaks_[n]).rowwise().sum().array() * sounds).sum();
      steps += sounds.sum();
    }
    return sum / std::max(steps, 1.0);
  }

 private:
  const Semitones& semitones_;
  std::vector<IndexRange> excerpts_;
  std::vector<Table> peaks_;
};

/// All parts together by an octave, and then each by itself, also as an instrument in B flat, A, F
/// or E flat is written.
void find_shifts(Performance& performance, const Likeness& likeness) {
  const Index parts = std::ssize(performance.played);
  const double least_gain = 0.035 / static_cast<double>(std::clamp<Index>(parts, 2, 5));
  performance.shifts.assign(parts, 0);
  double now = likeness(performance.played);
  const auto shifted = [&](Index part, int semitones) {
    MusicScore other = performance.played;
    for (Index n = 0; n < parts; ++n) transpose(other[n], part < 0 || n == part ? semitones : 0);
    return other;
  };
  for (Index part = -1; part < parts; ++part) {
    std::pair<double, int> best(now + least_gain, 0);
    for (const int semitones : {-12, 12, -2, -3, -7, -9, -14}) {
      if (part >= 0 || semitones % 12 == 0)
        best = std::max(best, {likeness(shifted(part, semitones)), semitones});
    }
    if (best.second == 0) continue;
    now = best.first;
    performance.played = shifted(part, best.second);
    (part < 0 ? performance.semitones : performance.shifts[part]) += best.second;
  }
  performance.features["likeness"] = now;
}

/// Moves notes that are roughly in place, by up to a second and a half.
void refine(MusicScore& played, const Semitones& semitones,
            const std::function<void()>& cancellation_point) {
  constexpr Index kRadius = 48;
  constexpr PathRule kRule{{0.07F, 0, 0.07F, 0.18F}, 1, HUGE_VALF, 1024};
  const Table& heard = semitones.heard();
  const Path path = best_path(heard.rows(), kRule, [&](IndexRange frames) {
    cancellation_point();
    const IndexRange around = frames.widened(2 * kRadius);
    const IndexRange known = around.within({0, heard.rows()});
    const Table own = peaks_and_onsets_of(heard.middleRows(known.first, known.count));
    const Table written = peaks_and_onsets_of(semitones.drawn(played, around));
    Table similarities(frames.count, 2 * kRadius + 1);
    for (Index t = 0; t < frames.count; ++t) {
      similarities.row(t).noalias() = own.row(frames.first + t - known.first) *
                                      written.middleRows(t + kRadius, 2 * kRadius + 1).transpose();
    }
    return similarities;
  });
  Warp warp;
  for (Index t = 0; t < heard.rows(); ++t) {
    const double from =
        static_cast<double>(t + path.states[t] - kRadius) * semitones.frame_seconds();
    warp.from.push_back(t > 0 ? std::max(from, warp.from.back()) : from);
    warp.to.push_back(static_cast<double>(t) * semitones.frame_seconds());
  }
  for (Part& part : played) {
    for (Note& note : part.notes) note = warp(note, 0, warp.to.back());
    std::erase_if(part.notes, [](const Note& note) { return note.end <= note.start; });
    std::ranges::stable_sort(part.notes, {}, &Note::start);
  }
}

}  // namespace

Performance follow(const MusicScore& score, const Semitones& semitones,
                   const std::function<void()>& cancellation_point) {
  constexpr float kBelowBest = 0.17F;
  double end = 0;
  for (const Part& part : score) {
    for (const Note& note : part.notes) end = std::max(end, part.is_drums ? 0 : note.end);
  }
  if (end == 0) throw InputError("its score has only drums, by which it cannot be followed");
  if (semitones.heard().isZero(0))
    return {played_in({}, score, 0), 0, 0, std::vector<int>(score.size())};
  for (const Part& part : score) {
    for (const Note& note : part.notes) end = std::max(end, note.end);
  }
  const double step_seconds = kPooled * semitones.frame_seconds();
  const Table pooled = pooled_frames(semitones.heard(), kPooled);
  const Table heard = chroma_of(pooled);
  const auto written_in = [&](Index frames_of_step) {
    const double seconds = static_cast<double>(frames_of_step) * semitones.frame_seconds();
    return chroma_of(
        semitones.drawn(score, {0, static_cast<Index>(end / seconds) + 1}, frames_of_step));
  };
  const auto [key, tempo] = find_manner(heard, written_in(kPooled), cancellation_point);
  const Index frames_of_step = std::max<Index>(std::llround(kPooled * tempo), 2);
  const Table written = written_in(frames_of_step);
  const Path path = coarse_path(heard, written, key, kBelowBest, cancellation_point);
  if (path.total < least_total(heard))
    throw InputError("it does not follow its score, which may be of another piece");
  const double state_seconds = static_cast<double>(frames_of_step) * semitones.frame_seconds();
  const std::vector<Warp> passages =
      passages_of(path.states, written.rows(), state_seconds, step_seconds);
  Performance performance{played_in(passages, score, state_seconds), key, semitones.cents()};
  for (Part& part : performance.played) transpose(part, key);
  const auto first = static_cast<Index>(passages.front().to.front() / step_seconds);
  const auto last = static_cast<Index>(passages.back().to.back() / step_seconds);
  find_shifts(performance, Likeness(semitones, pooled, {first, last + 1 - first}));
  performance.features["advantage"] =
      path.total /
      static_cast<double>(heard.rows() - std::ranges::count(path.states, written.rows()));
  refine(performance.played, semitones, cancellation_point);
  return performance;
}

}  // namespace unweave
