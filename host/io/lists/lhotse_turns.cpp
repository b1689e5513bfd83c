#include "host/io/lists/lhotse_turns.hpp"

#include <fmt/format.h>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/manifests.hpp"
#include "host/system/hash.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

std::string text_in(const Json& object, const char* key) {
  return object.contains(key) && !object[key].is_null() ? text_of(object[key]) : "";
}

}  // namespace

void CutsByRecording::add(const Entry& entry, const Json& cut) {
  const Json& recording = cut["recording"];
  const std::string id = text_of(recording.at("id"));
  Entry whole{.id = id, .row = row_text(whole_cut(recording)), .line = entry.line};
  const auto [place, is_new] =
      places_.emplace(id + '\0' + row_text(recording["sources"]), recordings_.size());
  if (is_new) recordings_.push_back({std::move(whole)});
  Gathered& own = recordings_[place->second];
  for (const Json& channel : cut.value("channel", Json::array()))
    own.channels.insert(channel.get<std::int64_t>());
  for (Json supervision : cut.value("supervisions", Json::array())) {
    const double start = end_of(cut["start"], supervision.at("start"));
    supervision["start"] = start;
    // Cuts may overlap, or keep the supervisions that overlap their own.
    const std::string key = fmt::format("{} {:.3f} {:.3f}", text_in(supervision, "id"), start,
                                        supervision.at("duration").get<double>());
    if (own.known.insert(hash_of(key + text_in(supervision, "speaker"))).second)
      own.supervisions.push_back(row_text(supervision));
  }
}

void CutsByRecording::give(const ListOptions& options, const std::function<void(Entry)>& take) {
  for (Gathered& own : recordings_) {
    Json cut = parse_object(own.entry.row);
    for (const std::string& text : std::exchange(own.supervisions, {}))
      cut["supervisions"].push_back(parse_object(text));
    // Cuts of one channel only say where a turn was transcribed, and would leave no array.
    if (own.channels.size() > 1) cut["channel"] = own.channels;
    own.entry.row = row_text(cut);
    try {
      read_lhotse(cut, options, own.entry);
      own.entry.segment.reset();
    } catch (const std::exception& error) {
      own.entry.problem = error.what();
    }
    take(std::move(own.entry));
  }
}

std::vector<ListedTurn> turns_of_cut(const Json& cut) try {
  std::vector<ListedTurn> turns;
  for (const Json& supervision : cut.at("supervisions")) {
    const std::string id = text_in(supervision, "id");
    const std::string speaker = text_in(supervision, "speaker");
    if (speaker.empty()) throw InputError(fmt::format("its supervision '{}' has no speaker", id));
    const double start = supervision.at("start");
    if (supervision.at("duration") < 0)
      throw InputError(fmt::format("its supervision '{}' ends before it starts", id));
    turns.push_back({{speaker, start, end_of(start, supervision["duration"])},
                     id,
                     text_in(supervision, "text"),
                     row_text(supervision)});
  }
  return turns;
} catch (const Json::exception& error) {
  throw InputError("a field of its supervisions is missing or wrong (" + reason_of(error) + ")");
}

std::string cut_of_turn(const TurnRow& row) {
  const ListedTurn& turn = row.turn;
  Json supervision = turn.row.empty() ? Json::object() : parse_object(turn.row);
  // A piece of a turn no longer holds all the words of its alignment.
  if (supervision.value("duration", 0.0) > row.duration + 0.01) supervision.erase("alignment");
  if (supervision.contains("text")) supervision["text"] = turn.text;
  supervision.update({{"id", turn.id.empty() ? row.name : turn.id},
                      {"recording_id", row.file_id},
                      {"start", 0},
                      {"duration", row.duration},
                      {"channel", 0},
                      {"speaker", turn.speaker}});
  if (!turn.text.empty()) supervision["text"] = turn.text;
  Json cut = whole_cut(recording_of(row.file_id, row.shape, "file", row.path));
  cut.update({{"id", row.name}, {"start", row.offset}, {"duration", row.duration}});
  cut["supervisions"].push_back(supervision);
  move_recording_times(cut, row.offset - turn.start);
  return row_text(cut);
}

}  // namespace unweave
