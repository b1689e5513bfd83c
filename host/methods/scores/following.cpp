#include "host/methods/scores/following.hpp"

#include "host/methods/scores/best_path.hpp"
#include "host/methods/scores/timing.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// The frames in each step of the coarse search.
constexpr Index kPooled = 6;
constexpr PathRule kCoarseRule{{0.06F, 0, 0.06F, 0.15F}, 0, 2};

/// See coarse_path. The second leaves room for another tempo, which costs something in every step.
constexpr float kBelowBest = 0.17F;
constexpr float kLooseBelowBest = 0.28F;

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
  Manner best;
  double best_total = 0;
  for (const int semitones : {0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6}) {
    double total = 0;
    double moved = 1;
    double steps = 1;
    for (const auto [first, count] : excerpts_of(heard.rows())) {
      const Path path = coarse_path(heard.middleRows(first, count), written, semitones,
                                    kLooseBelowBest, cancellation_point);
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

/// The coarse search, for one recording.
class Follower {
 public:
  Follower(const Semitones& semitones, const MusicScore& score,
           const std::function<void()>& cancellation_point)
      : semitones_(semitones),
        cancellation_point_(cancellation_point),
        pooled_(pooled_frames(semitones.heard(), kPooled)),
        heard_(chroma_of(pooled_)),
        manner_(find_manner(heard_, written(score, kPooled), cancellation_point)) {}

  /// With the steps in which it follows the score, and what its path gains.
  struct Attempt {
    Performance performance;
    double steps = 0;
    double total = 0;
  };

  Attempt attempt(const MusicScore& score, float below_best) const {
    const Index frames_of_state = std::max<Index>(std::llround(kPooled * manner_.tempo), 2);
    const double state_seconds = static_cast<double>(frames_of_state) * semitones_.frame_seconds();
    const double step_seconds = kPooled * semitones_.frame_seconds();
    const Table states = written(score, frames_of_state);
    const Path path =
        coarse_path(heard_, states, manner_.semitones, below_best, cancellation_point_);
    const std::vector<Warp> passages =
        passages_of(path.states, states.rows(), state_seconds, step_seconds);
    Attempt found{
        {played_in(passages, score, state_seconds), manner_.semitones, semitones_.cents(),
         std::vector<int>(score.size())},
        static_cast<double>(heard_.rows() - std::ranges::count(path.states, states.rows())),
        path.total};
    if (passages.empty()) return found;
    for (Part& part : found.performance.played) transpose(part, manner_.semitones);
    const auto first = static_cast<Index>(passages.front().to.front() / step_seconds);
    const auto last = static_cast<Index>(passages.back().to.back() / step_seconds);
    find_shifts(found.performance, Likeness(semitones_, pooled_, {first, last + 1 - first}));
    found.performance.features["advantage"] = found.total / found.steps;
    return found;
  }

  /// The steps that hold any pitch.
  double tonal_steps() const {
    constexpr float kMostSilence = 0.7F;
    return static_cast<double>((heard_.col(12).array() < kMostSilence).count());
  }

 private:
  Table written(const MusicScore& score, Index frames_of_state) const {
    double end = 0;
    for (const Part& part : score) {
      for (const Note& note : part.notes) end = std::max(end, note.end);
    }
    const double seconds = static_cast<double>(frames_of_state) * semitones_.frame_seconds();
    return chroma_of(
        semitones_.drawn(score, {0, static_cast<Index>(end / seconds) + 1}, frames_of_state));
  }

  const Semitones& semitones_;
  const std::function<void()>& cancellation_point_;
  Table pooled_;
  Table heard_;
  Manner manner_;
};

/// A part that is written in another key spoils the match of all. A looser path still shows which.
Follower::Attempt with_parts_transposed(const Follower& follower, MusicScore score) {
  std::vector<int> shifts = follower.attempt(score, kLooseBelowBest).performance.shifts;
  for (std::size_t n = 0; n < score.size(); ++n) {
    if (shifts[n] % 12 == 0) shifts[n] = 0;
    transpose(score[n], shifts[n]);
  }
  if (std::ranges::count(shifts, 0) == std::ssize(shifts)) return {};
  Follower::Attempt found = follower.attempt(score, kBelowBest);
  std::ranges::transform(shifts, found.performance.shifts, found.performance.shifts.begin(),
                         std::plus());
  return found;
}

}  // namespace

Performance follow(const MusicScore& score, const Semitones& semitones,
                   const std::function<void()>& cancellation_point) {
  constexpr double kMostOfIt = 0.85;
  if (std::ranges::all_of(score,
                          [](const Part& part) { return part.is_drums || part.notes.empty(); }))
    throw InputError("its score has only drums, by which it cannot be followed");
  if (semitones.heard().isZero(0))
    return {played_in({}, score, 0), 0, 0, std::vector<int>(score.size())};
  const Follower follower(semitones, score, cancellation_point);
  const double steps = follower.tonal_steps() + 1;
  // As much as half a minute of another piece hardly gains by chance: less in a shorter clip, and a
  // little more in a long recording.
  const double least_total = std::min(0.035 * steps, 4.0) + 0.001 * steps;
  Follower::Attempt best = follower.attempt(score, kBelowBest);
  if (best.steps < kMostOfIt * steps || best.total < 2 * least_total) {
    // So many more choices must gain clearly.
    Follower::Attempt other = with_parts_transposed(follower, score);
    if (other.total > best.total + least_total) best = std::move(other);
  }
  if (best.total < least_total)
    throw InputError("it does not follow its score, which may be of another piece");
  refine_times(best.performance.played, semitones, cancellation_point);
  return best.performance;
}

}  // namespace unweave
