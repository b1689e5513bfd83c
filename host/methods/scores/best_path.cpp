#include "host/methods/scores/best_path.hpp"

#include <deque>

namespace unweave {
namespace {

/// A frame's state is settled once so many more have been seen.
constexpr Index kLookAhead = 256;
constexpr Index kSteps = 4;
constexpr std::uint8_t kFromBest = kSteps;
constexpr std::uint8_t kFromIdle = kSteps + 1;

/// How each state of a frame is best reached.
struct Moves {
  std::vector<std::uint8_t> kinds;  ///< a step, or one of the jumps above
  Index best_before = 0;
};

class Search {
 public:
  explicit Search(const PathRule& rule) : rule_(rule) {}

  void add(const float* similarities, Index states) {
    if (totals_.empty()) {
      totals_.assign(kSteps + states + rule_.drift, -HUGE_VALF);
      std::fill_n(&totals_[kSteps], states, 0);
      next_ = totals_;
    }
    const float* before = &totals_[kSteps];
    float* after = &next_[kSteps];
    std::uint8_t* kinds =
        open_.emplace_back(Moves{std::vector<std::uint8_t>(states), best_}).kinds.data();
    // The totals are kept with their best at 0, so that a float holds them.
    const float from_idle = before[states - 1] - rule_.jump_cost / 2;
    const float jumped = std::max(from_idle, -rule_.jump_cost);
    std::fill_n(after, states, jumped);
    std::fill_n(kinds, states, from_idle >= jumped ? kFromIdle : kFromBest);
    for (std::uint8_t step = 0; step < kSteps; ++step) {
      const float* from = before + rule_.drift - step;
      const float cost = rule_.step_costs.at(step);
      for (Index s = 0; s < states; ++s) {
        const float total = from[s] - cost;
        kinds[s] = total > after[s] ? step : kinds[s];
        after[s] = std::max(after[s], total);
      }
    }
    if (std::isfinite(rule_.jump_cost)) {
      kinds[states - 1] = before[states - 1] > -rule_.jump_cost / 2 ? kFromIdle : kFromBest;
      after[states - 1] = std::max(before[states - 1], -rule_.jump_cost / 2);
    }
    Eigen::Map<Eigen::ArrayXf> totals(after, states);
    totals += Eigen::Map<const Eigen::ArrayXf>(similarities, states);
    const float most = totals.maxCoeff();
    best_ = std::find(after, after + states, most) - after;
    totals -= most;
    path_.total += most;
    totals_.swap(next_);
    if (std::ssize(open_) == 2 * kLookAhead) settle(kLookAhead);
  }

  Path finish() && {
    settle(std::ssize(open_));
    return std::move(path_);
  }

 private:
  /// The oldest frames, by the path that is the best now.
  void settle(Index count) {
    std::vector<Index> states(open_.size());
    Index state = best_;
    for (Index t = std::ssize(open_) - 1; t >= 0; --t) {
      states[t] = state;
      const std::uint8_t kind = open_[t].kinds[state];
      state = kind == kFromBest   ? open_[t].best_before
              : kind == kFromIdle ? std::ssize(open_[t].kinds) - 1
                                  : state + rule_.drift - kind;
    }
    path_.states.insert(path_.states.end(), states.begin(), states.begin() + count);
    open_.erase(open_.begin(), open_.begin() + count);
  }

  const PathRule& rule_;
  std::vector<float> totals_;  ///< with states on either side that cannot be reached
  std::vector<float> next_;
  Index best_ = 0;
  std::deque<Moves> open_;
  Path path_;
};

}  // namespace

Path best_path(Index frames, const PathRule& rule,
               const std::function<Table(IndexRange)>& similarities) {
  Search search(rule);
  for (Index first = 0; first < frames; first += rule.frames_at_once) {
    const Table some = similarities(IndexRange{first, rule.frames_at_once}.within({0, frames}));
    for (Index t = 0; t < some.rows(); ++t) search.add(&some(t, 0), some.cols());
  }
  return std::move(search).finish();
}

}  // namespace unweave
