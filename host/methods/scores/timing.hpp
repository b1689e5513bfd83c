// From paths through a score to the times of its notes.
#pragma once

#include "host/methods/scores/semitones.hpp"

namespace unweave {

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

/// A warp for each passage that is played without a jump. It bridges a gap in which the score goes
/// on, as under a drum solo. `states` has one for each step, or `idle`.
std::vector<Warp> passages_of(const std::vector<Index>& states, Index idle, double state_seconds,
                              double step_seconds);

/// The notes of each passage, at their times in the recording.
MusicScore played_in(const std::vector<Warp>& passages, const MusicScore& score,
                     double state_seconds);

/// Moves notes that are roughly in place, by up to a second and a half.
void refine_times(MusicScore& played, const Semitones& semitones,
                  const std::function<void()>& cancellation_point);

}  // namespace unweave
