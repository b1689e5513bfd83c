#include "host/io/lists/kaldi_turns.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/lines.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Table = std::unordered_map<std::string, std::string>;

Table read_table(const fs::path& file, const CancellationPoint& cancellation_point) {
  Table table;
  Lines lines(file, cancellation_point);
  while (const std::optional<Line> line = lines.next_filled()) {
    std::string_view rest = line->text;
    const std::string id(take_word(rest));
    table[id] = rest;
  }
  return table;
}

}  // namespace

KaldiTurns::KaldiTurns(const fs::path& folder, const CancellationPoint& cancellation_point) {
  std::error_code ignored;
  Lines segments(folder / "segments", cancellation_point);
  Table speakers = read_table(folder / "utt2spk", cancellation_point);
  Table texts;
  if (fs::exists(folder / "text", ignored)) texts = read_table(folder / "text", cancellation_point);
  while (const std::optional<Line> line = segments.next_filled()) {
    std::string_view rest = line->text;
    const std::string id(take_word(rest));
    Recording& recording = recordings_[std::string(take_word(rest))];
    try {
      const double start = checked_segment(parse_seconds(take_word(rest), "start"), {}).start;
      const double end = parse_seconds(take_word(rest), "end");
      if (end != -1 && end != start) checked_segment(start, end - start);
      if (speakers[id].empty()) throw InputError(fmt::format("utt2spk has no speaker for {}", id));
      recording.turns.push_back(
          {{speakers[id], start, end == -1 ? kRecordingsEnd : end}, id, texts[id]});
    } catch (const InputError& error) {
      if (recording.problem.empty())
        recording.problem =
            fmt::format("{}, line {}: {}", segments.path().string(), line->number, error.what());
    }
  }
}

std::vector<ListedTurn> KaldiTurns::of(const std::string& recording) const {
  const auto found = recordings_.find(recording);
  if (found == recordings_.end()) return {};
  if (!found->second.problem.empty()) throw InputError(found->second.problem);
  return found->second.turns;
}

std::vector<std::string> KaldiTurns::recordings() const {
  std::vector<std::string> ids;
  ids.reserve(recordings_.size());
  for (const auto& [id, recording] : recordings_) ids.push_back(id);
  std::ranges::sort(ids);
  return ids;
}

}  // namespace unweave
