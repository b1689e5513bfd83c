#include "host/methods/meetings/channel_selection.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/io/audio/convert.hpp"
#include "host/methods/rooms/direct_sound.hpp"
#include "host/system/text.hpp"
#include "kernels/steps.hpp"

namespace unweave {
namespace {

/// The best of those that work, from the best on.
std::vector<Index> chosen_channels(const Meeting& meeting, const std::vector<Index>& working) {
  std::vector<Index> chosen;
  for (const Index m : meeting.ranking.usable) {
    if (std::ssize(chosen) < meeting.config.most_channels && std::ranges::count(working, m) > 0)
      chosen.push_back(m);
  }
  return chosen;
}

/// A speaker's best among the chosen channels, and among those that hear them now if any does.
Index reference_of(Index speaker, const Ranking& overall, const Ranking& now,
                   const std::vector<Index>& chosen) {
  std::vector<Index> order = overall.of_speakers[speaker];
  std::ranges::stable_partition(order, [&](Index m) { return now.hears[speaker][m]; });
  return *std::ranges::find_first_of(order, chosen);
}

/// What is wrong with a block's microphones, by their places among all.
Microphones inspected(const Audio& audio, IndexRange place, const Ranking& overall,
                      const Ranking& now, std::span<const Index> picked) {
  Names faults;
  std::vector<Index> left;
  std::vector<Index> numbers;
  const auto has_all = [&](Index m) { return place.within(overall.spans[m]).count == place.count; };
  const bool needs_all = std::ranges::any_of(now.usable, has_all);
  for (Index m = 0; m < audio.channels; ++m) {
    const auto is_among = [m](const std::vector<Index>& some) {
      return std::ranges::count(some, m) > 0;
    };
    if (needs_all && !has_all(m)) {
      faults.push_back(fmt::format("channel {} begins late or ends early", number_of(m, picked)));
    } else if (is_among(overall.usable) && is_among(now.usable)) {
      left.push_back(m);
      numbers.push_back(number_of(m, picked));
    } else {
      faults.push_back(
          fmt::format("channel {} {}{}", number_of(m, picked),
                      is_among(overall.dead) || is_among(now.dead) ? "is dead" : "holds only noise",
                      is_among(overall.usable) ? " at times" : ""));
    }
  }
  if (left.empty()) return {};
  const Audio some = faults.empty() ? Audio() : picked_channels(audio, left);
  const Audio& own = faults.empty() ? audio : some;
  Microphones found = inspect_microphones(
      steps_of({own.samples.data(), own.frames(), own.channels, own.channels}), numbers);
  for (Index& m : found.working) m = left[m];
  found.faults = faults + found.faults;
  return found;
}

ChannelSelection selection_in(const Meeting& meeting, const Audio& audio, Block place,
                              const Framing& framing, std::span<const Index> picked) {
  constexpr Index kUnknowns = 56;
  const Ranking now = meeting.ranking_within(audio, place.context);
  const Microphones microphones = inspected(audio, place.context, meeting.ranking, now, picked);
  ChannelSelection selection{SpeakerActivity(meeting, place, framing),
                             chosen_channels(meeting, microphones.working)};
  if (selection.channels.empty()) {
    selection.warnings = {"some of its turns lie in silence"};
    return selection;
  }
  for (Index k = 0; k < selection.activity.sources; ++k) {
    const Index m =
        reference_of(selection.activity.speakers[k], meeting.ranking, now, selection.channels);
    selection.references.push_back(std::ranges::find(selection.channels, m) -
                                   selection.channels.begin());
  }
  selection.warnings = microphones.faults;
  if (selection.channels.size() == 1)
    selection.warnings.emplace_back(
        "with one microphone, speakers who overlap cannot be told apart");
  if (!meeting.config.dereverberates) return selection;
  selection.taps = affordable_taps(
      meeting.config.taps.value_or(std::clamp<Index>(kUnknowns / selection.dimensions(), 4, 16)),
      selection.dimensions(), microphones.sounding_frames / framing.hop);
  if (selection.taps == 0) selection.warnings.emplace_back(kKeepsReverberation);
  return selection;
}

}  // namespace

std::vector<ChannelSelection> select_channels(const Meeting& meeting, const Mixtures& blocks,
                                              const Framing& framing) {
  std::vector<std::optional<ChannelSelection>> found(blocks.size());
  std::vector<Audio> downloads;  // only this thread may use the back end
  for (const SourceBlock& own : blocks.blocks) {
    if (own.source->is_on_device()) downloads.push_back(own.source->read(own.block.context));
  }
  blocks.workers.for_each(blocks.size(), [&](Index i) {
    const SourceBlock& own = blocks.blocks[i];
    const Audio audio =
        downloads.empty() ? own.source->read(own.block.context) : std::move(downloads[i]);
    found[i] = selection_in(meeting, audio, own.block, framing, blocks.picked);
  });
  std::vector<ChannelSelection> selections;
  selections.reserve(found.size());
  for (std::optional<ChannelSelection>& own : found) {
    if (own) selections.push_back(std::move(*own));
  }
  return selections;
}

std::string references_in_words(const Meeting& meeting, std::span<const Index> picked) {
  const std::vector<Index> chosen = chosen_channels(meeting, meeting.ranking.usable);
  if (chosen.empty()) return "";
  Names parts;
  for (Index n = 0; n < std::ssize(meeting.speakers); ++n) {
    parts.push_back(
        fmt::format("{} at channel {}", one_line(meeting.speakers[n]),
                    number_of(reference_of(n, meeting.ranking, meeting.ranking, chosen), picked)));
  }
  return fmt::format("its turns are known; it listens to {}", fmt::join(parts, ", "));
}

}  // namespace unweave
