#include "host/corpus/inputs/turn_files.hpp"

#include <fmt/format.h>

#include <map>
#include <tuple>

#include "host/methods/meetings/meeting.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

auto order_of(const Turn& turn) {
  return std::tie(turn.start, turn.end, turn.speaker);
}

/// Halves go to the even side, as in Python and so in desh2608/gss.
std::int64_t hundredths(double seconds, TurnTimes times) {
  return static_cast<std::int64_t>(times == TurnTimes::rounded ? std::nearbyint(100 * seconds)
                                                               : 100 * seconds);
}

}  // namespace

std::string stem_of_speaker(const std::string& speaker) {
  const bool is_text = is_utf8(speaker);
  std::string stem;
  for (const char c : speaker) {
    const auto byte = static_cast<unsigned char>(c);
    const bool is_plain = byte >= ' ' && (byte < 0x7f || (byte > 0x7f && is_text)) && c != '/' &&
                          c != '\\' && c != '%' && (c != '.' || !stem.empty());
    stem += is_plain ? std::string(1, c) : percent_encoded({&c, 1}, "");
  }
  return stem;
}

std::string stem_called(std::string name) {
  std::ranges::replace_if(
      name, [](char c) { return c == '/' || c == '\\' || (c >= 0 && c < ' '); }, '_');
  if (name.starts_with('.')) name.front() = '_';
  return is_utf8(name) ? name : storable(name);
}

Input with_turns(Input input, const std::vector<Turn>& found) {
  for (const Turn& turn : found) input.turns.push_back({turn});
  return input;
}

std::vector<Turn> guiding_turns(const Input& input) {
  std::vector<Turn> turns;
  turns.reserve(input.turns.size());
  for (const Turn& turn : input.turns)
    turns.push_back({stem_of_speaker(turn.speaker), turn.start, turn.end});
  std::ranges::sort(turns, {}, order_of);
  const auto repeats = std::ranges::unique(turns, {}, order_of);
  turns.erase(repeats.begin(), repeats.end());
  return turns;
}

std::vector<WrittenTurn> written_turns(const Input& input, AudioShape shape, const CorpusJob& job,
                                       TurnTimes times) {
  const std::string recording = input.track.substr(input.track.rfind('/') + 1);
  std::vector<WrittenTurn> all;
  for (const ListedTurn& turn : input.turns) {
    const std::string stem = stem_of_speaker(turn.speaker);
    if (!job.stems.empty() && !contains(job.stems, turn.speaker) && !contains(job.stems, stem))
      continue;
    const std::vector<Turn> pieces =
        pieces_of(turn, shape, {job.settings.min_turn.value_or(0), job.settings.max_turn});
    for (std::size_t n = 0; n < pieces.size(); ++n) {
      const Turn& piece = pieces[n];
      const bool is_whole = pieces.size() == 1 || turn.id.empty();
      all.push_back({fmt::format("{}-{}-{:06}_{:06}", recording, stem,
                                 hundredths(piece.start, times), hundredths(piece.end, times)),
                     stem,
                     frames_of(piece, shape),
                     {piece, is_whole ? turn.id : fmt::format("{}-{}", turn.id, n),
                      n == 0 ? turn.text : "", turn.row}});
      if (!is_utf8(turn.speaker)) all.back().turn.speaker = stem;
    }
  }
  std::ranges::stable_sort(all, {}, [](const WrittenTurn& own) { return order_of(own.turn); });
  // Turns of one speaker that agree to a hundredth of a second are one.
  std::vector<WrittenTurn> distinct;
  std::map<std::string, std::size_t> places;
  for (WrittenTurn& own : all) {
    const auto [place, is_new] = places.emplace(own.name, distinct.size());
    if (is_new) {
      distinct.push_back(std::move(own));
    } else if (std::string& text = distinct[place->second].turn.text; text != own.turn.text) {
      text = trimmed(fmt::format("{} {}", text, own.turn.text));
    }
  }
  return distinct;
}

std::vector<TurnRow> turn_rows(const Input& input, AudioShape shape, const CorpusJob& job,
                               TurnTimes times) {
  const std::string folder = input.track.substr(0, input.track.rfind('/') + 1);
  const auto seconds = [&](Index frames) {
    return static_cast<double>(frames) / shape.sample_rate;
  };
  std::vector<TurnRow> rows;
  for (WrittenTurn& own : written_turns(input, shape, job, times)) {
    // Kaldi pools a speaker over all recordings, and each has its own speaker_1.
    if (job.settings.diarize == true && input.list->turn_format == TurnFormat::kaldi_folder)
      own.turn.speaker.insert(0, input.track + "-");
    rows.push_back({folder + own.name,
                    input.track,
                    std::move(own.turn),
                    job.turns ? own.name : own.stem,
                    job.turns ? folder + own.name : input.track + "-" + own.stem,
                    {shape.sample_rate, 1, job.turns ? own.frames.count : shape.frames},
                    job.turns ? 0 : seconds(own.frames.first),
                    seconds(own.frames.count)});
  }
  return rows;
}

}  // namespace unweave
