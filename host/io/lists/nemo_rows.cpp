// NeMo's manifests, and SpeechBrain's, whose rows are as flat.
#include <cstdlib>

#include "host/io/lists/manifests.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

std::string with_home(const std::string& path) {
  const char* home = std::getenv("HOME");  // NOLINT(concurrency-mt-unsafe): nothing sets it
  return home != nullptr && path.starts_with("~/") ? home + path.substr(1) : path;
}

/// One, or one for each channel.
std::vector<std::string> paths_in(const Json& audio) {
  std::vector<std::string> paths;
  for (const Json& path : audio.is_array() ? audio : Json::array({audio})) {
    if (!path.is_string()) throw InputError("its audio_filepath is not text");
    paths.push_back(text_of(path));
  }
  return paths;
}

void put_paths(Json& audio, const Entry& entry) {
  for (std::size_t i = 0; i < entry.sources.size(); ++i)
    (audio.is_array() ? audio[i] : audio) = entry.sources[i].location;
}

Json& files_of(Json& audio) {
  if (!audio.is_object()) return audio;
  return audio.at(audio.contains("files") ? "files" : "file");
}

}  // namespace

Json* find_value(Json& object, Field field) {
  std::vector<std::string> names;
  for (auto item = object.begin(); item != object.end(); ++item) names.push_back(item.key());
  const std::optional<std::size_t> position = find_field(names, field);
  return position && !object[names[*position]].is_null() ? &object[names[*position]] : nullptr;
}

void read_nemo(Json& object, Entry& entry) {
  const Json* audio = find_value(object, Field::path);
  if (audio == nullptr && object.contains("recording_id") && object.contains("start"))
    throw InputError("a supervision has no audio; `lhotse cut simple` joins it to its recording");
  if (audio == nullptr) throw InputError("it has neither audio_filepath nor Lhotse's sources");
  for (const std::string& path : paths_in(*audio))
    entry.sources.push_back(file_source(with_home(path)));
  // A duration that is not above 0 stands for all the rest.
  std::optional<double> duration;
  const Json* offset = find_value(object, Field::offset);
  const Json* given = find_value(object, Field::duration);
  if (given != nullptr && (offset != nullptr || given->is_number())) {
    if (const double seconds = parse_seconds(text_of(*given), "duration"); seconds > 0)
      duration = seconds;
  }
  if (offset == nullptr) {
    entry.most_seconds = checked_segment(0, duration).duration;
    return;
  }
  entry.segment = checked_segment(parse_seconds(text_of(*offset), "offset"), duration);
  entry.segment->unit = Segment::Unit::seconds_rounded_down;
}

void put_in_nemo(Json& object, const Entry& entry, const StemFile* stem) {
  Json& audio = *find_value(object, Field::path);
  if (stem == nullptr) {
    if (!entry.sources.front().is_embedded()) put_paths(audio, entry);
    return;
  }
  audio = stem->path;
  if (entry.sources.front().is_embedded()) object.erase("shard_id");
  if (object.contains("sample_rate")) object["sample_rate"] = stem->shape.sample_rate;
  if (stem->picked.size() == 1) object.erase("channel_selector");
  if (!entry.segment) return;
  *find_value(object, Field::offset) = 0.0;
  if (Json* duration = find_value(object, Field::duration)) *duration = stem->shape.seconds();
}

void read_speechbrain(Json& row, Entry& entry) {
  entry.id = row.begin().key();
  Json* audio = row.front().is_object() ? find_value(row.front(), Field::path) : nullptr;
  if (audio == nullptr) throw InputError("none of its fields names audio, as `wav` would");
  for (const std::string& path : paths_in(files_of(*audio)))
    entry.sources.push_back(file_source(without_data_root(path)));
  if (!audio->contains("start") && !audio->contains("stop")) return;
  const Json start = audio->value("start", Json(0));
  entry.segment = segment_of_samples(text_of(start), text_of(audio->value("stop", start)));
}

void put_in_speechbrain(Json& row, const Entry& entry, const StemFile* stem) {
  Json& audio = *find_value(row.front(), Field::path);
  if (stem == nullptr) return put_paths(files_of(audio), entry);
  audio = stem->path;
}

}  // namespace unweave
