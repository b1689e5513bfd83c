// Lhotse's recordings and cuts.
#include <algorithm>
#include <numeric>

#include "host/io/lists/manifests.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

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

/// The ids of the channels that the entry takes, in their order.
Json taken_ids(const Json& recording, const Entry& entry) {
  Json ids = Json::array();
  for (std::size_t i = 0; i < entry.sources.size(); ++i) {
    const Source& source = entry.sources[i];
    const Json& all = recording["sources"][i]["channels"];
    const Json own = source.channels.empty() ? all : picked_ids(all, source.channels);
    if (!source.is_unused) ids.insert(ids.end(), own.begin(), own.end());
  }
  return ids;
}

void put_locations(Json& object, const Entry& entry) {
  std::size_t next = 0;
  const auto put = [&](Json& owner) {
    for (Json& source : (is_cut(owner) ? owner["recording"] : owner)["sources"])
      source["source"] = entry.sources[next++].location;
  };
  if (!object.contains("tracks")) return put(object);
  for (Json& track : object["tracks"]) {
    if (is_cut(track["cut"])) put(track["cut"]);
  }
}

Source source_of(const Json& source) {
  const std::string type = source.at("type");
  if (type == "shar")
    throw InputError("its audio is in Shar's tars; give their folder as an input, without --list");
  if (type != "file" && type != "command")
    throw InputError("a source of type '" + type + "' is not read; only files and commands are");
  if (!source.at("channels").is_array()) throw InputError("a source's channels are not a list");
  const std::string location = source.at("source");
  return type == "file" ? file_source(location) : Source{location, true};
}

}  // namespace

bool is_cut(const Json& object) {
  return object.contains("recording") && object["recording"].is_object();
}

Json recording_of(const std::string& id, AudioShape shape, const char* type,
                  const std::string& source) {
  std::vector<int> channels(shape.channels);
  std::iota(channels.begin(), channels.end(), 0);
  return {{"id", id},
          {"sources", Json::array({{{"type", type}, {"channels", channels}, {"source", source}}})},
          {"sampling_rate", shape.sample_rate},
          {"num_samples", shape.frames},
          {"duration", shape.seconds()},
          {"channel_ids", channels}};
}

Json whole_cut(const Json& recording) {
  Json channels = Json::array();
  for (const Json& source : recording.at("sources"))
    channels.insert(channels.end(), source.at("channels").begin(), source.at("channels").end());
  const bool is_mono = channels.size() == 1;
  return {{"id", recording.at("id")},
          {"start", 0},
          {"duration", recording.at("duration").get<double>()},
          {"channel", is_mono ? channels[0] : channels},
          {"supervisions", Json::array()},
          {"recording", recording},
          {"type", is_mono ? "MonoCut" : "MultiCut"}};
}

bool is_lhotse(const Json& object) {
  return is_cut(object) || object.contains("tracks") ||
         (object.contains("sources") && object.contains("sampling_rate"));
}

void add_lhotse_sources(const Json& object, bool all_channels, Entry& entry) {
  const Json& recording = is_cut(object) ? object["recording"] : object;
  if (!recording.at("sources").is_array()) throw InputError("its sources are not a list");
  const Json wanted = is_cut(object) && !all_channels ? object.value("channel", Json()) : Json();
  std::size_t found = 0;
  for (const Json& listed : recording["sources"]) {
    Source& source = entry.sources.emplace_back(source_of(listed));
    if (wanted.is_null()) continue;
    const Json& ids = listed["channels"];
    for (std::int64_t i = 0; i < std::ssize(ids); ++i) {
      if (std::find(wanted.begin(), wanted.end(), ids[i]) != wanted.end())
        source.channels.push_back(i);
    }
    found += source.channels.size();
    source.is_unused = source.channels.empty();
    if (source.channels.size() == ids.size()) source.channels.clear();
  }
  if (!wanted.is_null() && found < std::max<std::size_t>(wanted.size(), 1))
    throw InputError("its channel " + wanted.dump() + " is not among those of its recording");
}

void read_lhotse(const Json& object, const ListOptions& options, Entry& entry) {
  if (object.contains("tracks")) {
    if (options.by_recording)
      throw InputError("a mixed cut gives no turns of a recording; save its audio first");
    return read_mix(object, options.all_channels, entry);
  }
  const bool is_transformed =
      !(is_cut(object) ? object["recording"] : object).value("transforms", Json()).empty();
  // Turns count in the time of the transformed audio.
  if (is_transformed && (is_cut(object) || options.by_recording))
    return read_mix(is_cut(object) ? object : whole_cut(object), options.all_channels, entry);
  if (is_transformed && options.is_resampled)
    throw InputError("its transforms would not fit stems at another --rate; list it as a cut");
  add_lhotse_sources(object, options.all_channels, entry);
  if (is_cut(object))
    entry.segment = checked_segment(object.at("start"), object.at("duration").get<double>());
}

void put_in_lhotse(Json& object, const Entry& entry, const StemFile* stem) {
  if (stem == nullptr) return put_locations(object, entry);
  const bool is_mix = !entry.mix.parts.empty();
  if (is_mix) object = flattened_mix(object, stem->shape.channels);
  Json& recording = is_cut(object) ? object["recording"] : object;
  Json channels = is_mix ? recording["channel_ids"] : taken_ids(recording, entry);
  if (!stem->picked.empty() && !is_mix) channels = picked_ids(channels, stem->picked);
  if (!stem->picked.empty() || std::ranges::any_of(entry.sources, [](const Source& source) {
        return !source.choice().empty();
      }))
    keep_only_channels(object, channels);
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
  if (entry.segment && entry.segment->start > 0) {
    move_recording_times(object, -entry.segment->start);
    cut_custom_recordings(object, entry.segment->start, stem->shape.seconds());
  }
  object["duration"] = stem->shape.seconds();
  object.erase("features");  // those of the mixture
  if (!object.contains("supervisions")) return;
  for (Json& supervision : object["supervisions"]) {
    if (supervision.is_object()) supervision["recording_id"] = entry.id;
  }
}

}  // namespace unweave
