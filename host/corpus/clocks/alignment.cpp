#include "host/corpus/clocks/alignment.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "host/corpus/clocks/lag_tracker.hpp"
#include "host/corpus/clocks/onset_match.hpp"

namespace unweave {
namespace {

/// Shorter files give too little to go by.
constexpr double kLeastSeconds = 4;
constexpr int kLeastRate = 4000;
/// As long as sound takes to cross a room.
constexpr double kMostDelaySeconds = 0.035;
/// What a short look may measure where there is none.
constexpr double kDriftOfOneClock = 6e-6;
constexpr double kFarthestStartSeconds = 900;

/// Up to so many, spread over the frames.
std::vector<IndexRange> pieces_of(Index frames, Index length, Index most) {
  const Index count = std::clamp<Index>(ceil_div(frames, length), 1, most);
  length = std::min(length, frames / count);
  std::vector<IndexRange> pieces;
  pieces.reserve(count);
  for (Index n = 0; n < count; ++n)
    pieces.push_back({count > 1 ? n * (frames - length) / (count - 1) : 0, length});
  return pieces;
}

/// Whether most of what both have recorded agrees. The same jingle may be played at two events.
bool holds_throughout(const Recorder& reference, const Recorder& other, const TimeWarp& warp) {
  constexpr double kMostJumped = 0.1;
  const IndexRange shared =
      IndexRange{std::llround(-warp.lag_at(0)), other.frames}.within({0, reference.frames});
  if (shared.count < std::min({reference.frames / 2, other.frames / 2, reference.frames_in(20)}))
    return false;
  Index balance = 0;
  for (IndexRange piece : pieces_of(shared.count, reference.frames_in(6), 12)) {
    piece.first += shared.first;
    const Index guess = std::llround(warp.lag_at(piece.first + piece.count / 2));
    const OnsetMatch match = find_offset(reference, piece, other, guess, reference.frames_in(2));
    if (match.deviations > 0 &&
        std::abs(match.offset - guess) < reference.frames_in(2 * kMostDelaySeconds)) {
      ++balance;
    } else if (has_events(reference, piece) &&
               has_events(other, {piece.first + guess, piece.count})) {
      --balance;
    }
  }
  double jumped = 0;
  for (const double frames : warp.jumps()) jumped += std::abs(frames);
  return balance > 0 && jumped < kMostJumped * static_cast<double>(shared.count);
}

/// For sustained music, whose onsets may show nothing.
bool agree_as_they_are(const Recorder& one, const Recorder& other) {
  DriftEstimator estimator(one, other);
  for (const IndexRange piece : pieces_of(std::min(one.frames, other.frames), one.frames_in(20), 4))
    estimator.add(piece, 0);
  return std::abs(estimator.drift().value_or(1)) < kDriftOfOneClock;
}

/// The files that hold one event.
struct Event {
  /// From the time of the first. Null for a file that stays as it is.
  std::map<Index, std::shared_ptr<const TimeWarp>> warps = {};

  Index size() const { return std::ssize(warps); }
  Index reference() const { return warps.begin()->first; }
  const TimeWarp* warp_of(Index file) const {
    return warps.contains(file) ? warps.at(file).get() : nullptr;
  }
};

class Aligner {
 public:
  Aligner(const AudioSource& joined, const std::vector<JoinedFile>& files,
          const CancellationPoint& cancellation_point)
      : joined_(joined), files_(files), cancellation_point_(cancellation_point) {
    for (const JoinedFile& file : files) recorders_.push_back(recorder_of(file));
  }

  Alignment run() {
    // The first file may itself be dead, or the stranger.
    constexpr Index kMostTries = 3;
    const Index count = std::ssize(files_);
    for (Index n = 0, tries = 0; event_.size() < count - n && tries < kMostTries; ++n) {
      if (!can_be_placed(n)) continue;
      ++tries;
      if (Event own = event_of(n); own.size() > event_.size()) event_ = std::move(own);
    }
    if (event_.size() == 0) return {};
    const auto has_other_rate = [&](const JoinedFile& own) {
      return own.sample_rate != files_.front().sample_rate;
    };
    if (event_.size() > 1 || std::ranges::any_of(files_, has_other_rate)) return result();
    // They may as well be the isolated tracks of a call or a studio.
    if (are_of_one_size(0, count - 1)) return {};
    return {.warnings = {
                "no two of its files could be heard to hold the same event, so none is aligned"}};
  }

 private:
  /// By the loudest of its channels in a piece from its middle.
  Recorder recorder_of(const JoinedFile& file) const {
    const Index frames = std::min<Index>(std::llround(file.seconds * joined_.shape.sample_rate),
                                         joined_.shape.frames);
    const auto energy = [&](Index channel) {
      return Recorder{&joined_, channel, frames}
          .read({frames / 2, joined_.shape.sample_rate})
          .square()
          .sum();
    };
    return {&joined_, std::ranges::max(file.channels, {}, energy), frames};
  }

  bool can_be_placed(Index n) const {
    const Recorder& own = recorders_[n];
    return files_[n].seconds >= kLeastSeconds &&
           std::ranges::any_of(pieces_of(own.frames, own.frames_in(10), 6),
                               [&](IndexRange piece) { return has_events(own, piece); });
  }

  /// As the tracks of one recorder are.
  bool are_of_one_size(Index a, Index b, double slack_seconds = 0.01) const {
    return files_[a].sample_rate == files_[b].sample_rate &&
           std::abs(files_[a].seconds - files_[b].seconds) < slack_seconds;
  }

  /// A quick look at both ends, which spares the tracks of one recorder all the rest.
  bool are_of_one_recorder(Index a, Index b) const {
    if (!are_of_one_size(a, b)) return false;
    const Recorder& one = recorders_[a];
    const Recorder& other = recorders_[b];
    DriftEstimator both_ends(one, other);
    for (const IndexRange piece : pieces_of(one.frames, one.frames_in(10), 2)) {
      cancellation_point_();
      both_ends.add(piece, 0);
      const OnsetMatch match = find_offset(one, piece, other, 0, one.frames_in(1));
      const Index offset = std::abs(match.offset);
      if (!match.is_clear() || offset <= one.frames_in(kMostDelaySeconds)) continue;
      // In music the onsets may fit even better a beat apart, where the waveforms cannot also
      // agree.
      if (offset < one.frames_in(Coherence::kFrameSeconds) || !drift_in(one, piece, other, 0))
        return false;
    }
    return std::abs(both_ends.drift().value_or(1)) < kDriftOfOneClock;
  }

  /// Whether the talkers' distances and movements could explain all of it.
  bool is_negligible(const TimeWarp& warp, Index reference, Index n) const {
    constexpr double kWellMeasuredSeconds = 20;
    constexpr double kLeastDrift = 0.1e-6;
    const double seconds = std::min(files_[reference].seconds, files_[n].seconds);
    const double least_slide =
        are_of_one_size(reference, n) || seconds < kWellMeasuredSeconds ? 0.4e-3 : 0.1e-3;
    return files_[reference].sample_rate == files_[n].sample_rate && warp.jumps().empty() &&
           std::abs(warp.lag_at(0)) < kMostDelaySeconds * joined_.shape.sample_rate &&
           std::abs(warp.mean_drift()) < least_slide / seconds + kLeastDrift;
  }

  /// Onsets propose a lag, and the waveforms must agree: two parts of a piece of music have their
  /// onsets in common too. Null for another event.
  std::shared_ptr<const TimeWarp> warp_of(const Recorder& reference, const Recorder& other) const {
    const bool is_shorter = other.frames < reference.frames;
    const Recorder& shorter = is_shorter ? other : reference;
    for (IndexRange piece : pieces_of(shorter.frames, shorter.frames_in(30), 8)) {
      cancellation_point_();
      const OnsetMatch match = find_offset(shorter, piece, is_shorter ? reference : other, 0,
                                           shorter.frames_in(kFarthestStartSeconds));
      const Index offset = is_shorter ? -match.offset : match.offset;
      if (is_shorter) piece.first -= offset;
      const std::optional<double> drift = drift_in(reference, piece, other, offset);
      if (!drift) continue;
      const Lag at_start{
          static_cast<double>(offset) - *drift * static_cast<double>(piece.first + piece.end()) / 2,
          *drift};
      auto warp =
          std::make_shared<TimeWarp>(track_lag(reference, other, at_start, cancellation_point_));
      if (holds_throughout(reference, other, *warp)) return warp;
    }
    return nullptr;
  }

  /// Among that file and those after it.
  Event event_of(Index reference) const {
    Event event{{{reference, nullptr}}};
    // The files of one recorder must move as one, or their small errors would differ.
    std::vector<Index> leaders = {reference};
    for (Index n = reference + 1; n < std::ssize(files_); ++n) {
      const auto leader =
          std::ranges::find_if(leaders, [&](Index own) { return are_of_one_recorder(own, n); });
      if (leader != leaders.end()) {
        event.warps[n] = event.warps[*leader];
      } else if (const auto warp =
                     can_be_placed(n) ? warp_of(recorders_[reference], recorders_[n]) : nullptr) {
        event.warps[n] = is_negligible(*warp, reference, n) ? nullptr : warp;
        leaders.push_back(n);
      } else if (files_[n].sample_rate == files_[reference].sample_rate &&
                 agree_as_they_are(recorders_[reference], recorders_[n])) {
        event.warps[n] = nullptr;
      }
    }
    return event;
  }

  Alignment result() const {
    constexpr double kTrimmedSeconds = 0.5;
    const bool has_moved =
        std::ranges::any_of(event_.warps, [](const auto& own) { return own.second != nullptr; });
    Alignment alignment;
    std::vector<Index> kept;
    for (Index n = 0; n < std::ssize(files_); ++n) {
      // A track of the same recorder need not hear the others, if it is plugged into an instrument.
      const bool is_of_recorder =
          are_of_one_size(n, event_.reference(), kTrimmedSeconds) && !has_moved;
      const bool is_left_out = !event_.warps.contains(n) && !is_of_recorder && can_be_placed(n);
      const std::string& name = files_[n].name;
      if (is_left_out) {
        alignment.clocks.push_back({.file = name, .is_left_out = true});
        alignment.warnings.push_back(
            fmt::format("{} is left out, since it holds another event than {}", name,
                        files_[event_.reference()].name));
        continue;
      }
      kept.push_back(n);
      note_cut(n, alignment.warnings);
      if (event_.warps.contains(n)) {
        alignment.clocks.push_back(clock_of(n));
      } else if (has_moved) {
        alignment.warnings.push_back(name +
                                     " is not aligned, since it is too short or holds no events");
      }
    }
    if (!has_moved && kept.size() == files_.size()) return {};
    alignment.audio = aligned(kept);
    return alignment;
  }

  /// The stems have the reference's span, and people rarely start their recorders so far apart.
  void note_cut(Index n, std::vector<std::string>& warnings) const {
    constexpr double kUsualSeconds = 30;
    const double before = std::max(-clock_of(n).offset_seconds, 0.0);
    const JoinedFile& reference = files_[event_.reference()];
    const double after =
        std::max(clock_of(n).offset_seconds + files_[n].seconds - reference.seconds, 0.0);
    if (before + after > kUsualSeconds)
      warnings.push_back(fmt::format(
          "{} has {:.0f} s before {} begins and {:.0f} s after it ends, which are not used",
          files_[n].name, before, reference.name, after));
  }

  FileClock clock_of(Index n) const {
    if (event_.warp_of(n) == nullptr) return {files_[n].name};
    const auto rounded = [](double value, double steps) {
      return std::round(value * steps) / steps + 0.0;
    };
    const TimeWarp& warp = *event_.warp_of(n);
    const double rate = joined_.shape.sample_rate;
    return {files_[n].name, rounded(-warp.lag_at(0) / (1 + warp.mean_drift()) / rate, 1e4),
            rounded(1e6 * warp.mean_drift(), 10), rounded(warp.dropped() / rate, 1e4)};
  }

  AudioSource aligned(const std::vector<Index>& kept) const {
    AudioShape shape{joined_.shape.sample_rate, 0, recorders_[event_.reference()].frames};
    for (const Index n : kept) shape.channels += static_cast<int>(files_[n].channels.size());
    return {shape, [=, joined = joined_, files = files_, recorders = recorders_,
                    event = event_](IndexRange frames) {
              // By their places among the joined ones, which --channels may have put in any order.
              std::vector<Matrix> signals(joined.shape.channels);
              for (const Index n : kept) {
                const TimeWarp* warp = event.warp_of(n);
                const IndexRange source = warp != nullptr ? warp->source_of(frames) : frames;
                const Audio all = joined.part(source).read({0, source.count});
                for (const Index channel : files[n].channels) {
                  Matrix& own = signals[channel] =
                      channel_of(all.samples, all.channels, channel, 1);
                  if (warp != nullptr)
                    own.values = warp->resampled(frames, source, own.values, recorders[n].frames);
                  own.cols = frames.count;
                }
              }
              std::erase_if(signals, [](const Matrix& own) { return own.rows == 0; });
              return interleave(shape.sample_rate, signals, 1);
            }};
  }

  const AudioSource& joined_;
  const std::vector<JoinedFile>& files_;
  const CancellationPoint& cancellation_point_;
  std::vector<Recorder> recorders_;
  Event event_;
};

}  // namespace

Alignment align_files(const AudioSource& joined, const std::vector<JoinedFile>& files,
                      const CancellationPoint& cancellation_point) {
  if (files.size() < 2 || joined.shape.sample_rate < kLeastRate) return {};
  return Aligner(joined, files, cancellation_point).run();
}

}  // namespace unweave
