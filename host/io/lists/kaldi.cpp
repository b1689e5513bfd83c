// Kaldi's wav.scp, and the segments beside it.
#include <fmt/format.h>

#include <map>
#include <unordered_map>
#include <unordered_set>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/kaldi_folder.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// `FILE:N` is the audio that starts at byte N.
Source file_or_member(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string::npos || colon + 1 == text.size() ||
      text.find_first_not_of("0123456789", colon + 1) != std::string::npos)
    return file_source(text);
  Source source = file_source(text.substr(0, colon));
  source.offset = parse_count(text.substr(colon + 1), "offset");
  return source;
}

/// ESPnet lists a file for each channel on one line. One path may have spaces too.
std::vector<Source> sources_of(std::string_view text) {
  if (text.ends_with('|')) return {{std::string(trimmed(text.substr(0, text.size() - 1))), true}};
  std::vector<Source> columns;
  for (std::string_view rest = text; !rest.empty();) {
    const std::string_view word = take_word(rest);
    if (!is_audio_name(word)) return {file_or_member(unquoted(text))};
    columns.push_back(file_source(word));
  }
  return columns.empty() ? std::vector{file_source(text)} : columns;
}

/// Of a segment: a number from 0, or a letter from A as in a call's two sides.
void take_channel(std::string_view text, std::vector<Source>& sources) {
  const bool is_letter = text == "A" || text == "B";
  const std::int64_t channel = is_letter ? text[0] - 'A' : parse_count(text, "channel");
  if (sources.size() == 1) {
    sources.front().channels = {channel};
    return;
  }
  if (channel >= std::ssize(sources))
    throw InputError(fmt::format("its recording has no channel {}, counted from 0", channel));
  for (std::int64_t i = 0; i < std::ssize(sources); ++i) sources[i].is_unused = i != channel;
}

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

struct Recording {
  std::vector<ListedTurn> turns;
  std::string problem;  ///< its first bad line
};

/// Of a data folder, from its segments, utt2spk and text. Throws UsageError.
std::map<std::string, Recording> read_turns(const fs::path& folder,
                                            const CancellationPoint& cancellation_point) {
  std::error_code ignored;
  Lines segments(folder / "segments", cancellation_point);
  Table speakers = read_table(folder / "utt2spk", cancellation_point);
  Table texts;
  if (fs::exists(folder / "text", ignored)) texts = read_table(folder / "text", cancellation_point);
  std::map<std::string, Recording> recordings;
  while (const std::optional<Line> line = segments.next_filled()) {
    std::string_view rest = line->text;
    const std::string id(take_word(rest));
    Recording& recording = recordings[std::string(take_word(rest))];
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
  return recordings;
}

class KaldiList final : public List {
 public:
  KaldiList(Lines lines, const ListOptions& options)
      : lines_(std::move(lines)), cancellation_point_(options.cancellation_point) {
    path = lines_.path();
    if (!lower_case(path.filename().native()).starts_with("wav.scp")) {
      extension = ".scp";
      turn_format = TurnFormat::scp;
      return;
    }
    std::error_code ignored;
    const fs::path folder = fs::absolute(path).lexically_normal().parent_path();
    const bool has_segments = fs::is_regular_file(folder / "segments", ignored);
    folder_ = {folder, options.use_segments && !options.by_recording && has_segments};
    if (options.turns && has_segments) turns_ = read_turns(path.parent_path(), cancellation_point_);
    turn_format = TurnFormat::kaldi_folder;
    name = folder.filename();
    if (folder_->by_segments) path.replace_filename("segments");
  }

  void read(const std::function<void(Entry)>& take) override {
    if (!folder_ || !folder_->by_segments) return read_recordings(take);
    Table recordings;
    while (const std::optional<Line> line = lines_.next_filled()) {
      std::string_view rest = line->text;
      const std::string_view id = take_word(rest);
      if (!recordings.emplace(id, rest).second)
        lines_.refuse(line->number, fmt::format("the recording {} is listed twice", id));
    }
    Lines segments(path, cancellation_point_);
    while (const std::optional<Line> line = segments.next_filled()) {
      take(entry_of(*line, [&](Entry& entry, std::string_view rest) {
        const std::string id(take_word(rest));
        const auto recording = recordings.find(id);
        if (recording == recordings.end())
          throw InputError(fmt::format("its recording '{}' is not in wav.scp", id));
        entry.sources = sources_of(recording->second);
        const double start = parse_seconds(take_word(rest), "start");
        const double end = parse_seconds(take_word(rest), "end");
        if (!rest.empty()) take_channel(rest, entry.sources);
        entry.segment =
            checked_segment(start, end == -1 ? std::nullopt : std::optional(end - start));
        entry.segment->unit = Segment::Unit::seconds_at_both_ends;
      }));
    }
  }

  std::unique_ptr<ListWriter> writer(const fs::path& target) const override {
    return folder_ ? kaldi_folder_writer(*this, *folder_, target) : List::writer(target);
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    if (stem != nullptr) return entry.id + " " + stem->path;
    std::string text = entry.id;
    for (const Source& source : entry.sources) text.append(" ").append(source.text());
    return text;
  }

  std::vector<ListedTurn> turns_of(const Entry& entry) const override {
    const auto found = turns_.find(entry.id);
    if (found == turns_.end()) return {};
    if (!found->second.problem.empty()) throw InputError(found->second.problem);
    return found->second.turns;
  }

  std::string flaw_of_path(std::string_view file) const override {
    return file.ends_with('|') ? "ends in '|', as a command does" : flaw_of_bare_path(file);
  }

 private:
  static Entry entry_of(const Line& line,
                        const std::function<void(Entry&, std::string_view)>& fill) {
    return entry_of_row(line, [&](Entry& entry) {
      std::string_view rest = line.text;
      entry.id = take_word(rest);
      fill(entry, rest);
    });
  }

  void read_recordings(const std::function<void(Entry)>& take) {
    std::unordered_set<std::string> listed;
    while (const std::optional<Line> line = lines_.next_filled()) {
      Entry entry = entry_of(
          *line, [](Entry& own, std::string_view rest) { own.sources = sources_of(rest); });
      if (turns_.contains(entry.id)) listed.insert(entry.id);
      take(std::move(entry));
    }
    std::vector<std::string> unused;
    for (const auto& [id, recording] : turns_) {
      if (!listed.contains(id)) unused.push_back(id);
    }
    if (!unused.empty())
      notices.push_back(turns_without_recordings(path.parent_path() / "segments", unused));
  }

  Lines lines_;
  CancellationPoint cancellation_point_;
  std::optional<KaldiFolder> folder_;
  std::map<std::string, Recording> turns_;  ///< with ListOptions::turns
};

}  // namespace

std::unique_ptr<List> kaldi_list(Lines lines, const ListOptions& options) {
  return std::make_unique<KaldiList>(std::move(lines), options);
}

}  // namespace unweave
