#include "host/methods/meetings/cast.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "host/io/audio/convert.hpp"
#include "host/methods/shared/direct_sound.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

/// The best of those that work, from the best on.
std::vector<Index> chosen_channels(const Ranking& ranking, const std::vector<Index>& working,
                                   const Settings& settings) {
  std::vector<Index> chosen;
  for (const Index m : ranking.usable) {
    if (std::ssize(chosen) < settings.best_channels.value_or(kMostMicrophones) &&
        std::ranges::count(working, m) > 0)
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

/// What is wrong with a stretch's microphones, by their places among all.
Microphones inspected(const Audio& audio, const Ranking& overall, const Ranking& now,
                      std::span<const Index> picked) {
  Names faults;
  std::vector<Index> left;
  std::vector<Index> numbers;
  for (Index m = 0; m < audio.channels; ++m) {
    const auto is_among = [m](const std::vector<Index>& some) {
      return std::ranges::count(some, m) > 0;
    };
    if (is_among(overall.usable) && is_among(now.usable)) {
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
  Microphones found = faults.empty() ? inspect_microphones(audio, numbers)
                                     : inspect_microphones(picked_channels(audio, left), numbers);
  for (Index& m : found.working) m = left[m];
  found.faults = faults + found.faults;
  return found;
}

}  // namespace

Cast cast_of(const Meeting& meeting, const Mixtures& blocks, Index block, const Framing& framing,
             const Settings& settings) {
  constexpr Index kUnknowns = 56;
  const Audio& audio = *blocks.originals[block];
  const Ranking now = meeting.ranking_within(audio, blocks.places[block].heard);
  const Microphones microphones = inspected(audio, meeting.ranking, now, blocks.picked);
  Cast cast{Script(meeting, blocks.places[block], framing, settings),
            chosen_channels(meeting.ranking, microphones.working, settings)};
  if (cast.channels.empty()) {
    cast.warnings = {"some of its turns lie in silence"};
    return cast;
  }
  for (Index k = 0; k < cast.script.sources; ++k) {
    const Index m = reference_of(cast.script.speakers[k], meeting.ranking, now, cast.channels);
    cast.references.push_back(std::ranges::find(cast.channels, m) - cast.channels.begin());
  }
  cast.warnings = microphones.faults;
  if (cast.channels.size() == 1)
    cast.warnings.emplace_back("with one microphone, speakers who overlap cannot be told apart");
  if (settings.dereverb == false) return cast;
  cast.taps = affordable_taps(
      settings.lags.value_or(std::clamp<Index>(kUnknowns / cast.dimensions(), 4, 16)),
      cast.dimensions(), microphones.sounding_frames / framing.hop);
  if (cast.taps == 0) cast.warnings.emplace_back(kKeepsReverberation);
  return cast;
}

std::string references_in_words(const Meeting& meeting, const Settings& settings) {
  const std::vector<Index> chosen =
      chosen_channels(meeting.ranking, meeting.ranking.usable, settings);
  if (chosen.empty()) return "";
  const std::vector<Index> picked = settings.channels.value_or(std::vector<Index>());
  Names parts;
  for (Index n = 0; n < std::ssize(meeting.speakers); ++n) {
    parts.push_back(
        fmt::format("{} at channel {}", one_line(meeting.speakers[n]),
                    number_of(reference_of(n, meeting.ranking, meeting.ranking, chosen), picked)));
  }
  return fmt::format("its turns are known; it listens to {}", fmt::join(parts, ", "));
}

}  // namespace unweave
