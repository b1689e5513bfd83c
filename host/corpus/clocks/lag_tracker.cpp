// Each source in the room gives the two recorders a coherence of its own, which is kept as a
// template. The lag between a block and a template then belongs to the clocks alone, whoever speaks
// and however long ago they last did. So errors do not add up, as those of a measured drift would.
// A Kalman filter weighs these lags, and a smoother goes back over them.
#include "host/corpus/clocks/lag_tracker.hpp"

#include <Eigen/LU>
#include <cmath>

#include "host/corpus/clocks/onset_match.hpp"

namespace unweave {
namespace {

// In seconds.
constexpr double kLagDeviation = 10e-6;
/// Recorders lose whole buffers. Anything less is someone who has moved.
constexpr double kLeastJump = 0.6e-3;
/// By how much the drift may wander in a block.
constexpr double kWander = 0.7e-6;
constexpr double kLeastCosine = 0.25;
constexpr double kGoodCosine = 0.45;
/// The blocks that a template is the mean of.
constexpr Index kMemory = 16;

struct Template {
  Eigen::ArrayXcd coherence;
  Index made;  ///< in this block
  Index matched;
  Index matches = 0;
};

struct Match {
  Template* with = nullptr;
  double cosine = 0;
  double frames = 0;
};

/// The lag and the drift.
struct State {
  Eigen::Vector2d mean;
  Eigen::Matrix2d covariance;
};

struct Block {
  State predicted;
  State measured;
  double jump = 0;  ///< in frames, since the block before
};

class Tracker {
 public:
  Tracker(const Recorder& reference, const Recorder& other, Lag lag)
      : reference_(reference),
        other_(other),
        coherence_(reference, other),
        length_(coherence_.block_frames()) {
    constexpr double kDriftDeviation = 10e-6;
    step_ << 1, static_cast<double>(length_), 0, 1;
    first_ = std::clamp<Index>(std::llround(-lag.frames), 0, reference.frames) + length_ / 2;
    next_.predicted = {
        {lag.frames + lag.drift * static_cast<double>(first_), lag.drift},
        Eigen::Vector2d(squared(kLagDeviation), kDriftDeviation * kDriftDeviation).asDiagonal()};
    next_.predicted.mean[0] += jump_of_onsets();
  }

  /// False after the end of either.
  bool advance() {
    const State& state = next_.measured = next_.predicted;
    const Index now = std::ssize(blocks_);
    if (now > 0 && (centre_of(now) > reference_.frames ||
                    centre_of(now) + std::llround(state.mean[0]) > other_.frames))
      return false;
    const Eigen::ArrayXcd block = coherence_.around(centre_of(now), {state.mean[0], state.mean[1]});
    const double reach = 4 * std::sqrt(state.covariance(0, 0) + squared(kLagDeviation));
    const Match match = best_match(block, reach, std::numeric_limits<Index>::max());
    if (match.cosine > kLeastCosine) {
      measure(block, match);
      if (finds_jump(*match.with)) return true;
      // It may be a neighbour of that source.
      if (match.cosine < kGoodCosine)
        learn(block * coherence_.turns(state.mean[0] - next_.predicted.mean[0]));
    } else if (!learn(block) && is_lost()) {
      return true;
    }
    blocks_.push_back(next_);
    const auto& [mean, covariance] = blocks_.back().measured;
    next_ = {{step_ * mean, step_ * covariance * step_.transpose()}, {mean, covariance}};
    next_.predicted.covariance(1, 1) += kWander * kWander;
    return true;
  }

  /// Rauch, Tung and Striebel's smoother.
  TimeWarp warp() {
    const double delay = mean_delay();
    std::vector<TimeWarp::Knot> knots(blocks_.size());
    Eigen::Vector2d mean = blocks_.back().measured.mean;
    for (Index k = std::ssize(blocks_) - 1; k >= 0; --k) {
      knots[k] = {centre_of(k), mean[0] + delay, mean[1], blocks_[k].jump != 0};
      if (k == 0) break;
      const State& predicted = blocks_[k].predicted;
      const State& before = blocks_[k - 1].measured;
      mean = before.mean + before.covariance * step_.transpose() * predicted.covariance.inverse() *
                               (mean - predicted.mean);
    }
    return TimeWarp(knots);
  }

 private:
  Index centre_of(Index block) const { return first_ + block * length_; }
  /// In frames.
  double squared(double seconds) const { return std::pow(seconds * reference_.rate(), 2); }

  /// Among the templates that were last matched before that block, and whose lag is within reach.
  Match best_match(const Eigen::ArrayXcd& block, double reach, Index before) {
    Match best;
    for (Template& own : templates_) {
      if (own.matched >= before) continue;
      const auto [frames, height] = coherence_.peak_of(block * own.coherence.conjugate());
      const double cosine = height / std::sqrt(block.abs2().sum() * own.coherence.abs2().sum());
      if (cosine > best.cosine && std::abs(frames) < reach) best = {&own, cosine, frames};
    }
    return best;
  }

  void measure(const Eigen::ArrayXcd& block, const Match& match) {
    auto& [mean, covariance] = next_.measured;
    const double variance = squared(kLagDeviation * std::pow(kGoodCosine / match.cosine, 2));
    const Eigen::Vector2d gain = covariance.col(0) / (covariance(0, 0) + variance);
    mean += gain * match.frames;
    covariance -= (gain * covariance.row(0)).eval();
    Template& own = *match.with;
    own.matched = last_heard_ = std::ssize(blocks_);
    own.coherence += (block * coherence_.turns(match.frames) - own.coherence) /
                     static_cast<double>(std::min(++own.matches + 1, kMemory));
  }

  /// Keeps it as a template, if a source fills it.
  bool learn(const Eigen::ArrayXcd& block) {
    constexpr double kLeastCoherence = 0.25;  // chance gives half of that
    constexpr std::size_t kMostTemplates = 12;
    constexpr Index kProven = 4;
    if (block.abs2().sqrt().mean() < kLeastCoherence) return false;
    if (templates_.size() == kMostTemplates)
      templates_.erase(std::ranges::min_element(templates_, {}, [&](const Template& own) {
        const bool is_fresh = own.made + kProven > std::ssize(blocks_);
        return std::pair(is_fresh ? kProven : std::min(own.matches, kProven), own.matched);
      }));
    last_heard_ = std::ssize(blocks_);
    templates_.push_back({block, last_heard_, last_heard_});
    return true;
  }

  /// After a jump, a source gets a second template that differs from its first by a lag alone. If
  /// this is one, it goes back to where it began.
  bool finds_jump(const Template& own) {
    constexpr double kSameSource = 0.7;
    constexpr double kBeyondRoom = 40e-3;
    const Index made = own.made;
    if (own.matches < 2 || own.matches > kMemory || std::ssize(blocks_) <= last_jump_) return false;
    const auto [earlier, cosine, frames] = best_match(own.coherence, INFINITY, made);
    if (cosine < kSameSource || frames * frames < squared(kLeastJump)) return false;
    // Two sources without echoes also differ by a lag alone.
    if (frames * frames < squared(kBeyondRoom) &&
        cosine - directness(own) * directness(*earlier) < kLeastCosine)
      return false;
    std::erase_if(templates_,
                  [since = earlier->matched](const Template& other) { return other.made > since; });
    jump_at(made, frames);
    return true;
  }

  /// Its cosine with the best pure delay.
  double directness(const Template& own) {
    return coherence_.peak_of(own.coherence).height / own.coherence.abs2().sqrt().sum();
  }

  /// The delay that the sources have on average. Only that of each is any distance's doing.
  double mean_delay() {
    double sum = 0;
    double weights = 0;
    for (const Template& own : templates_) {
      const auto weight = static_cast<double>(std::min(own.matches, kMemory));
      sum += weight * coherence_.peak_of(own.coherence).frames;
      weights += weight;
    }
    return sum / std::max(weights, 1.0);
  }

  /// After a long gap no block is coherent. Then it looks for the onsets, less and less often.
  bool is_lost() {
    constexpr Index kPatience = 4;
    const Index unheard = std::ssize(blocks_) - last_heard_;
    if (unheard < kPatience || (unheard > kPatience && unheard % (2 * kPatience) != 0))
      return false;
    const double frames = std::ssize(blocks_) > last_jump_ ? jump_of_onsets() : 0;
    if (frames == 0) return false;
    jump_at(std::ssize(blocks_) + 1 - kPatience, frames);
    return true;
  }

  /// In frames, or 0 if they show none.
  double jump_of_onsets() const {
    const Index guess = std::llround(next_.predicted.mean[0]);
    const OnsetMatch match =
        find_offset(reference_, {centre_of(std::ssize(blocks_)), reference_.frames_in(10)}, other_,
                    guess, reference_.frames_in(30));
    constexpr double kPrecisionSeconds = 0.03;
    const Index frames = match.is_clear() ? match.offset - guess : 0;
    return std::abs(frames) < reference_.frames_in(kPrecisionSeconds) ? 0
                                                                      : static_cast<double>(frames);
  }

  /// Goes back to that block, and moves the lag from there on.
  void jump_at(Index block, double frames) {
    // Each jump is found past all that the one before had seen, so the way leads forwards.
    last_jump_ = last_heard_ = std::ssize(blocks_);
    next_ = blocks_[block];
    blocks_.resize(block);
    std::erase_if(templates_, [block](const Template& own) { return own.made >= block; });
    next_.predicted.mean[0] += frames;
    next_.predicted.covariance(0, 0) += squared(kLagDeviation);
    next_.jump += frames;
  }

  const Recorder& reference_;
  const Recorder& other_;
  Coherence coherence_;
  Index length_;
  Index first_ = 0;  ///< the centre of the first block
  Eigen::Matrix2d step_;
  std::vector<Template> templates_;
  std::vector<Block> blocks_;
  Block next_;
  Index last_heard_ = 0;
  Index last_jump_ = 0;
};

}  // namespace

TimeWarp track_lag(const Recorder& reference, const Recorder& other, Lag lag,
                   const CancellationPoint& cancellation_point) {
  Tracker tracker(reference, other, lag);
  while (tracker.advance()) cancellation_point();
  return tracker.warp();
}

}  // namespace unweave
