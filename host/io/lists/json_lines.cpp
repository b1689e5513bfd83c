// NeMo's manifests, and Lhotse's recordings and cuts: one JSON object on each line.
#include <fmt/format.h>

#include <algorithm>

#include "host/io/lists/fields.hpp"
#include "host/io/lists/lhotse_turns.hpp"
#include "host/io/lists/list.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// A NeMo row's value for `field`, or nothing if it is missing or null.
Json* find(Json& object, Field field) {
  std::vector<std::string> names;
  for (auto item = object.begin(); item != object.end(); ++item) names.push_back(item.key());
  const std::optional<std::size_t> position = find_field(names, field);
  return position && !object[names[*position]].is_null() ? &object[names[*position]] : nullptr;
}

bool is_cut(const Json& object) {
  return object.contains("recording") && object["recording"].is_object();
}

bool is_lhotse(const Json& object) {
  return is_cut(object) || (object.contains("sources") && object.contains("sampling_rate"));
}

void read_nemo(Json& object, Entry& entry) {
  const Json* audio = find(object, Field::path);
  if (audio == nullptr && object.contains("recording_id") && object.contains("start"))
    throw InputError("a supervision has no audio; `lhotse cut simple` joins it to its recording");
  if (audio == nullptr) {
    throw InputError(object.contains("tracks")
                         ? "a mixed cut has no one recording; save its audio first"
                         : "it has neither audio_filepath nor Lhotse's sources");
  }
  for (const Json& path : audio->is_array() ? *audio : Json::array({*audio})) {
    if (!path.is_string()) throw InputError("its audio_filepath is not text");
    entry.sources.push_back(file_source(text_of(path)));
  }
  if (const Json* offset = find(object, Field::offset)) {
    const Json* duration = find(object, Field::duration);
    entry.segment = checked_segment(
        parse_seconds(text_of(*offset), "offset"),
        duration == nullptr ? std::nullopt
                            : std::optional(parse_seconds(text_of(*duration), "duration")));
  }
}

void read_lhotse(const Json& object, Entry& entry) {
  const Json& recording = is_cut(object) ? object["recording"] : object;
  if (!recording.at("sources").is_array()) throw InputError("its sources are not a list");
  for (const Json& source : recording["sources"]) {
    const std::string type = source.at("type");
    const std::string location = source.at("source");
    if (type != "file" && type != "command")
      throw InputError("a source of type '" + type + "' is not read; only files and commands are");
    if (!source.at("channels").is_array()) throw InputError("a source's channels are not a list");
    entry.sources.push_back(type == "file" ? file_source(location) : Source{location, true});
  }
  if (!is_cut(object)) return;
  if (!recording.value("transforms", Json()).empty())
    throw InputError("a cut of a recording with transforms is not read; list the recording");
  entry.segment = checked_segment(object.at("start"), object.at("duration").get<double>());
}

void put_in_nemo(Json& object, const Entry& entry, const StemFile* stem) {
  Json& audio = *find(object, Field::path);
  if (stem == nullptr) {
    for (std::size_t i = 0; i < entry.sources.size(); ++i)
      (audio.is_array() ? audio[i] : audio) = entry.sources[i].location;
    return;
  }
  audio = stem->path;
  if (!entry.segment) return;
  *find(object, Field::offset) = 0.0;
  if (Json* duration = find(object, Field::duration)) *duration = stem->shape.seconds();
}

/// Lhotse reads these from the cut's start, and a manifest cannot give them another.
bool has_aligned_recording(const Json& cut) {
  if (!cut.contains("custom") || !cut["custom"].is_object()) return false;
  for (const auto& field : cut["custom"].items()) {
    if (is_lhotse(field.value()) && !cut["custom"].contains(field.key() + "_unaligned"))
      return true;
  }
  return false;
}

/// Picked channels keep their ids, by which supervisions name them. Where a manifest lists too few,
/// their places in the input serve.
Json picked_ids(const Json& ids, std::span<const std::int64_t> picked) {
  const bool are_listed = std::ranges::max(picked) < std::ssize(ids);
  Json kept = Json::array();
  for (const std::int64_t channel : picked)
    kept.push_back(are_listed ? ids[channel] : Json(channel));
  return kept;
}

/// Leaves the `channel` of a cut or a supervision, an id or a list of them, within `ids`. One that
/// has none of them moves there. Returns those that it then has.
Json narrow_channel(Json& owner, const Json& ids) {
  if (!owner.contains("channel")) return ids;
  Json& channel = owner["channel"];
  Json kept = Json::array();
  for (const Json& id : ids) {
    if (std::find(channel.begin(), channel.end(), id) != channel.end()) kept.push_back(id);
  }
  if (kept.empty()) kept = channel.is_array() ? ids : Json::array({ids.front()});
  channel = channel.is_array() ? kept : kept.front();
  return kept;
}

void keep_only_channels(Json& object, const Json& ids) {
  Json& recording = is_cut(object) ? object["recording"] : object;
  if (recording.contains("channel_ids")) recording["channel_ids"] = ids;
  if (!is_cut(object)) return;
  const Json of_cut = narrow_channel(object, ids);
  if (!object.contains("supervisions")) return;
  for (Json& supervision : object["supervisions"]) narrow_channel(supervision, of_cut);
}

void put_in_lhotse(Json& object, const Entry& entry, const StemFile* stem) {
  Json& recording = is_cut(object) ? object["recording"] : object;
  if (stem == nullptr) {
    for (std::size_t i = 0; i < entry.sources.size(); ++i)
      recording["sources"][i]["source"] = entry.sources[i].location;
    return;
  }
  Json channels = Json::array();
  for (const Json& source : recording["sources"])
    channels.insert(channels.end(), source["channels"].begin(), source["channels"].end());
  if (!stem->picked.empty()) {
    channels = picked_ids(channels, stem->picked);
    keep_only_channels(object, channels);
  }
  recording["sources"] =
      Json::array({{{"type", "file"}, {"channels", channels}, {"source", stem->path}}});
  // These describe the audio after any transforms, which apply to a stem as they did to its
  // mixture.
  if (recording.value("transforms", Json()).empty()) {
    recording["sampling_rate"] = stem->shape.sample_rate;
    recording["num_samples"] = stem->shape.frames;
    recording["duration"] = stem->shape.seconds();
  }
  if (!is_cut(object)) return;
  recording["id"] = entry.id;
  object["start"] = 0.0;
  if (entry.segment->start > 0) move_recording_times(object, -entry.segment->start);
  object["duration"] = stem->shape.seconds();
  object.erase("features");  // those of the mixture
  if (!object.contains("supervisions")) return;
  for (Json& supervision : object["supervisions"]) {
    if (supervision.is_object()) supervision["recording_id"] = entry.id;
  }
}

class JsonList final : public List {
 public:
  JsonList(Lines lines, bool by_recording) : lines_(std::move(lines)), by_recording_(by_recording) {
    path = lines_.path();
    extension = ".jsonl";
    turn_format = TurnFormat::nemo;
    for (const Line& line : lines_.peek(1)) {
      const std::string_view text = trimmed(line.text);
      if (text.starts_with('[') || text == "{")
        lines_.refuse(0,
                      "it is one JSON document; it must have one object on each line, as `jq -c "
                      "'.[]'` writes them");
    }
  }

  void read(const std::function<void(Entry)>& take) override {
    CutsByRecording gathered;
    while (const std::optional<Line> line = lines_.next_filled()) {
      Entry entry{.row = line->text, .line = line->number};
      try {
        Json object = parse_object(line->text);
        if (const Json* id = find(object, Field::id)) entry.id = text_of(*id);
        is_lhotse(object) ? read_lhotse(object, entry) : read_nemo(object, entry);
        if (entry.sources.empty()) throw InputError("it names no audio file");
        if (is_lhotse(object)) turn_format = TurnFormat::lhotse;
        if (by_recording_ && is_cut(object)) {
          gathered.add(entry, object);
          continue;
        }
        if (notices.empty() && entry.segment && entry.segment->start > 0 &&
            has_aligned_recording(object))
          notices.push_back(
              fmt::format("{}, line {}: in the lists of outputs a cut starts at 0, so the other "
                          "recordings in its custom field no longer line up with it",
                          path.string(), entry.line));
      } catch (const Json::parse_error& error) {
        entry.problem = "it is not JSON in UTF-8 (" + reason_of(error) + ")";
      } catch (const Json::exception& error) {
        entry.problem = "a field is missing or wrong (" + reason_of(error) + ")";
      } catch (const InputError& error) {
        entry.problem = error.what();
      }
      take(std::move(entry));
    }
    gathered.give(take);
  }

  std::string row(const Entry& entry, const StemFile* stem) const override {
    Json object = parse_object(entry.row);
    is_lhotse(object) ? put_in_lhotse(object, entry, stem) : put_in_nemo(object, entry, stem);
    return row_text(object);
  }

  std::vector<ListedTurn> turns_of(const Entry& entry) const override {
    const Json object = parse_object(entry.row);
    return is_cut(object) ? turns_of_cut(object) : List::turns_of(entry);
  }

  std::string flaw_of_path(std::string_view file) const override {
    return is_utf8(file) ? "" : "is not UTF-8";
  }

 private:
  Lines lines_;
  bool by_recording_;
};

}  // namespace

std::unique_ptr<List> json_list(Lines lines, const ListOptions& options) {
  return std::make_unique<JsonList>(std::move(lines), options.by_recording);
}

}  // namespace unweave
