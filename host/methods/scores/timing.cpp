#include "host/methods/scores/timing.hpp"

#include "host/methods/scores/best_path.hpp"

namespace unweave {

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

void refine_times(MusicScore& played, const Semitones& semitones,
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

}  // namespace unweave
