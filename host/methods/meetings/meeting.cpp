#include "host/methods/meetings/meeting.hpp"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "host/analysis/transforms/framing.hpp"
#include "host/analysis/transforms/overlap.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

void check_turns(const std::vector<Turn>& turns, Index speakers) {
  if (turns.empty()) throw InputError("it has no turns");
  if (speakers > kMostGuidedStems)
    throw InputError(
        fmt::format("it has {} speakers, and the limit is {}", speakers, kMostGuidedStems));
  for (const Turn& turn : turns) {
    if (!std::isfinite(turn.start) || !(turn.end >= turn.start))
      throw InputError(fmt::format("a turn of {} cannot go from {} s to {} s",
                                   one_line(turn.speaker), turn.start, turn.end));
  }
}

Names warnings_of(const std::vector<Turn>& turns, AudioShape shape) {
  constexpr double kRoundingSeconds = 0.25;
  Names warnings;
  const auto count = [&](const std::string& what, const auto& is_so) {
    if (const Index found = std::ranges::count_if(turns, is_so); found > 0)
      warnings.push_back(fmt::format("{} of its {} turns {}", found, turns.size(), what));
  };
  const double end = shape.seconds();
  count(fmt::format("started after its end at {:.2f} s, and had to be left out", end),
        [&](const Turn& turn) { return turn.start >= end; });
  count(fmt::format("went past its end at {:.2f} s, and had to be shortened", end),
        [&](const Turn& turn) {
          return turn.start < end && turn.end > end + kRoundingSeconds && std::isfinite(turn.end);
        });
  count("had no length",
        [&](const Turn& turn) { return turn.start < end && frames_of(turn, shape).count == 0; });
  return warnings;
}

/// Blocks whose outputs cover those frames, with contexts within `audible`.
void add_blocks(Layout& layout, IndexRange output, IndexRange audible, Index length,
                Index context) {
  const bool is_one = output.count <= length + 2 * context;
  const EvenBlocks plan{output.count, is_one ? 1 : ceil_div(output.count, length), layout.fade};
  for (Index k = 0; k < plan.count; ++k) {
    const IndexRange own{output.first + plan.block(k).first, plan.block(k).count};
    const Index lacking = std::max<Index>(length - own.count, 0);
    layout.blocks.push_back({own.widened(std::max(context, lacking)).within(audible), own});
  }
}

}  // namespace

Names speakers_of(const std::vector<Turn>& turns) {
  std::set<std::string> names;
  for (const Turn& turn : turns) names.insert(turn.speaker);
  Names speakers(names.begin(), names.end());
  std::ranges::sort(speakers, is_naturally_before);
  return speakers;
}

IndexRange frames_of(const Turn& turn, AudioShape shape) {
  const auto frame = [&](double time) -> Index {
    return std::llround(std::clamp(time, 0.0, shape.seconds()) * shape.sample_rate);
  };
  return {frame(turn.start), frame(turn.end) - frame(turn.start)};
}

std::vector<Turn> pieces_of(Turn turn, AudioShape shape, TurnLimits limits) {
  turn.start = std::max(turn.start, 0.0);
  turn.end = std::min(turn.end, shape.seconds());
  const Index frames = frames_of(turn, shape).count;
  if (frames == 0 || frames < std::llround(limits.shortest * shape.sample_rate)) return {};
  if (!limits.longest) return {turn};
  const double longest = *limits.longest;
  std::vector<Turn> pieces;
  const auto cut = [&](Index n) { return turn.start + static_cast<double>(n) * longest; };
  for (Index n = 0; cut(n) < turn.end; ++n) {
    Turn piece{turn.speaker, cut(n), std::min(cut(n + 1), turn.end)};
    if (frames_of(piece, shape).count > 0) pieces.push_back(std::move(piece));
  }
  return pieces;
}

Meeting::Meeting(const Recording& recording, const MeetingConfig& own_config)
    : config(own_config),
      shape(recording.audio.shape),
      speakers(speakers_of(recording.guidance.turns)) {
  check_turns(recording.guidance.turns, std::ssize(speakers));
  warnings = warnings_of(recording.guidance.turns, shape);
  for (const Turn& turn : recording.guidance.turns) {
    const Index speaker = std::ranges::find(speakers, turn.speaker) - speakers.begin();
    if (frames_of(turn, shape).count > 0) turns.push_back({speaker, frames_of(turn, shape)});
    for (const Turn& piece : pieces_of(turn, shape, config.turn_limits))
      written.push_back({speaker, frames_of(piece, shape)});
  }
  if (written.empty()) {
    throw InputError(
        turns.empty() ? fmt::format("none of its turns lies within its {:.2f} s", shape.seconds())
                      : "all its turns are shorter than --min-turn");
  }
  std::ranges::sort(written, {}, [](const Speech& turn) { return turn.frames.first; });
  ranking = rank_microphones(recording.audio, turns, std::ssize(speakers));
}

Ranking Meeting::ranking_within(const Audio& audio, IndexRange place) const {
  std::vector<Speech> own;
  for (const auto& [speaker, frames] : turns) {
    if (const IndexRange part = frames.within(place); part.count > 0)
      own.push_back({speaker, {part.first - place.first, part.count}});
  }
  return rank_microphones(view_of(audio), own, std::ssize(speakers));
}

Layout Meeting::layout() const {
  constexpr double kFadeSeconds = 0.05;
  Layout layout{{}, steps_within(kFadeSeconds * shape.sample_rate, 1), speakers};
  const Index length = std::max(steps_within(config.block * shape.sample_rate, 1), 8 * layout.fade);
  const Index context = std::llround(config.context * shape.sample_rate);
  // A channel that begins late or ends early serves all the blocks that lie within its span.
  for (const auto& [frames, channels] :
       coverages(ranking, shape.frames, 8 * layout.fade, layout.fade)) {
    const IndexRange whole{0, shape.frames};
    add_blocks(layout,
               IndexRange{frames.first - layout.fade, frames.count + layout.fade}.within(whole),
               channels.empty() ? whole : ranking.shared_by(channels), length, context);
  }
  // How far a turn sounds past its edges.
  const Index reach =
      config.margin_frames(shape.sample_rate) + config.framing.window_at(shape.sample_rate);
  auto next = written.begin();
  for (Block& block : layout.blocks) {
    while (next != written.end() && next->frames.end() + reach <= block.output.first) ++next;
    if (next == written.end() || next->frames.first - reach >= block.output.end())
      block.context = {};
  }
  return layout;
}

}  // namespace unweave
