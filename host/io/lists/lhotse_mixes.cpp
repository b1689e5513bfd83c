// Lhotse's cuts that are resampled, sped up, scaled, padded or mixed.
#include <algorithm>
#include <numeric>

#include "host/io/audio/check.hpp"
#include "host/io/lists/manifests.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

/// Any other cut is its own only track.
Json tracks_of(const Json& cut) {
  if (!cut.contains("tracks")) return Json::array({{{"cut", cut}}});
  if (!cut["tracks"].is_array()) throw InputError("its tracks are not a list");
  return cut["tracks"];
}

[[noreturn]] void refuse(const std::string& what) {
  throw InputError(what + " is not read; write its audio with Lhotse's save_audios first");
}

/// Every part is brought to the mix's rate, so a resampling counts only for the band that it loses.
void apply_transforms(const Json& recording, MixPart& part) {
  constexpr double kFurthestSpeed = 16;
  double narrowest = std::numeric_limits<double>::infinity();
  for (const Json& transform : recording.value("transforms", Json::array())) {
    const std::string name = transform.at("name");
    if (name == "Resample") {
      narrowest = std::min(narrowest,
                           transform.value("/kwargs/target_sampling_rate"_json_pointer, narrowest));
      continue;
    }
    if (name != "Speed" && name != "Volume") refuse("a cut with the transform " + name);
    const double factor = transform.at("kwargs").at("factor");
    (name == "Speed" ? part.speed : part.gain) *= factor;
    if (name == "Speed") narrowest *= factor;
  }
  if (narrowest < recording.at("sampling_rate").get<double>()) {
    if (!(narrowest >= 1)) throw InputError("it is resampled to a rate below 1 Hz");
    part.narrowest_rate = narrowest;
  }
  if (!(part.speed <= kFurthestSpeed && part.speed >= 1 / kFurthestSpeed))
    throw InputError("its speed is changed by more than 16 times");
}

MixPart part_of(const Json& track, bool all_channels, Entry& entry) {
  const Json& cut = track["cut"];
  MixPart part{.first_source = std::ssize(entry.sources),
               .offset = track.value("offset", 0.0),
               .duration = cut.at("duration"),
               .is_reference = track.value("is_snr_reference", false),
               .is_muted = track.value("mute", false)};
  add_lhotse_sources(cut, all_channels, entry);
  part.sources = std::ssize(entry.sources) - part.first_source;
  if (part.sources == 0) throw InputError("it names no audio file");
  apply_transforms(cut["recording"], part);
  part.segment =
      checked_segment(cut.at("start").get<double>() * part.speed, part.duration * part.speed);
  if (!track.value("snr", Json()).is_null()) part.snr = track["snr"].get<double>();
  return part;
}

}  // namespace

void read_mix(const Json& cut, bool all_channels, Entry& entry) {
  constexpr std::size_t kMostTracks = 256;
  if (cut.contains("tracks") && !cut.value("transforms", Json()).empty())
    refuse("a mixed cut with transforms of its own");
  const Json tracks = tracks_of(cut);
  if (tracks.size() > kMostTracks) refuse("a mixed cut of more than 256 tracks");
  Mix& mix = entry.mix;
  for (const Json& track : tracks) {
    const Json& own = track.at("cut");
    if (own.contains("tracks")) refuse("a mixed cut within another");
    const Segment span =
        checked_segment(track.value("offset", 0.0), own.at("duration").get<double>());
    if (!track.value("mute", false))
      mix.duration = std::max(mix.duration, end_of(span.start, span.duration.value_or(0)));
    if (!is_cut(own)) continue;  // padding
    mix.parts.push_back(part_of(track, all_channels, entry));
    mix.sample_rate = own["recording"].at("sampling_rate");
  }
  if (std::ranges::all_of(mix.parts, &MixPart::is_muted)) throw InputError("it is only padding");
  check_format(mix.sample_rate, 1);
  auto reference = std::ranges::find_if(mix.parts, &MixPart::is_reference);
  if (reference == mix.parts.end())
    reference = std::ranges::find_if(mix.parts, [](const MixPart& part) { return !part.snr; });
  if (reference == mix.parts.end())
    throw InputError("all its tracks have an snr, and none a level");
  reference->is_reference = true;
}

Json flattened_mix(const Json& cut, int channels) {
  std::vector<int> ids(channels);
  std::iota(ids.begin(), ids.end(), 0);
  const Json channel = channels == 1 ? Json(0) : Json(ids);
  Json flat;
  Json supervisions = Json::array();
  for (const Json& track : tracks_of(cut)) {
    Json own = track["cut"];
    if (!is_cut(own) || track.value("mute", false)) continue;
    const double offset = track.value("offset", 0.0);
    move_recording_times(own, offset - own["start"].get<double>());
    for (Json supervision : own.value("supervisions", Json::array())) {
      if (!supervision.is_object()) continue;
      if (supervision["start"].is_number())
        supervision["start"] = end_of(supervision["start"], offset);
      supervision["channel"] = channel;
      supervisions.push_back(supervision);
    }
    if (!flat.is_null()) continue;
    cut_custom_recordings(own, own["start"], own["duration"]);
    flat = own;
  }
  flat.update({{"id", cut.value("id", Json())},
               {"channel", channel},
               {"supervisions", supervisions},
               {"recording", {{"id", ""}, {"channel_ids", ids}}},
               {"type", channels == 1 ? "MonoCut" : "MultiCut"}});
  return flat;
}

}  // namespace unweave
