#include "host/corpus/output/record.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "host/corpus/inputs/turn_files.hpp"
#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::ordered_json;

constexpr const char* kFormat = "unweave-record";
constexpr int kVersion = 2;

// The fields that are stored as they are, in their order in the file.
void for_each_field_of_input(auto& record, const auto& visit) {
  visit("segment", record.origin.segment);
  visit("stamps", record.origin.stamps);
  visit("sample_rate", record.shape.sample_rate);
  visit("channels", record.shape.channels);
  visit("frames", record.shape.frames);
  visit("samples_xxh3", record.samples_hash);
}

void for_each_field(auto& record, const auto& visit) {
  visit("settings", record.settings);
  visit("made_by", record.made_by);
  visit("backend", record.backend);
  visit("method", record.method);
  visit("reason", record.reason);
  visit("stems", record.stems);
  visit("angles", record.angles);
  visit("warnings", record.warnings);
}

void write_confidence(const Record& record, Json& json) {
  if (record.levels.empty()) return;
  json["confidence"] = record.confidence.value_or(NAN);  // which is written as null
  if (!record.calibration.empty()) json["calibration"] = record.calibration;
  json["doubt"] = record.doubt;
  json["signs"] = record.signs;
  json["levels"] = record.levels;  // −∞ is written as null
}

void read_confidence(const nlohmann::json& json, Record& record) {
  if (!json.contains("confidence")) return;
  if (!json.at("confidence").is_null()) record.confidence = json.at("confidence").get<double>();
  record.calibration = json.value("calibration", "");
  json.at("doubt").get_to(record.doubt);
  json.at("signs").get_to(record.signs);
  for (const auto& level : json.at("levels").items()) {
    record.levels[level.key()] = level.value().is_null() ? -std::numeric_limits<double>::infinity()
                                                         : level.value().get<double>();
  }
}

/// Without the offset in an archive and the choice of channels.
fs::path location_in(std::string_view source) {
  constexpr std::string_view kUnused = " unused";
  for (const std::string_view mark : {" #", ":"}) {
    for (std::size_t at = 0;
         (at = source.rfind(mark)) != std::string_view::npos &&
         source.find_first_not_of("0123456789", at + mark.size()) == std::string_view::npos;)
      source = source.substr(0, at);
    if (source.ends_with(kUnused)) source.remove_suffix(kUnused.size());
  }
  return fs::path(source).lexically_normal();
}

std::string stamp_at_present(const Source& source) {
  if (source.is_command) return "";
  struct stat status {};
  if (stat(source.location.c_str(), &status) == 0) return stamp_of(status);
  const auto inner = shard_and_member(source.location);
  return inner ? stamp_at_present({inner->first}) : "";
}

std::string stamp_of_guide(const Input& input) {
  std::string text;
  for (const Turn& turn : guiding_turns(input))
    text += fmt::format("{} {} {}\n", turn.speaker, turn.start, turn.end);
  for (const auto& [name, path] : input.estimates)
    text += fmt::format("{} {} {}\n", name, fs::absolute(path).native(), stamp_at_present({path}));
  if (input.score) text += midi_bytes(*input.score);
  return text.empty() ? "" : fmt::format("{:016x}", hash_of(text));
}

std::string text_of(const Segment& segment) {
  const char* unit = segment.unit == Segment::Unit::samples ? "samples" : "s";
  return fmt::format("from {} {}", segment.start, unit) +
         (segment.duration ? fmt::format(" for {} {}", *segment.duration, unit) : "");
}

std::string segment_text(const Input& input) {
  if (input.segment) return text_of(*input.segment);
  if (input.most_seconds) return fmt::format("for at most {} s", *input.most_seconds);
  if (input.mix.parts.empty()) return "";
  std::string text =
      fmt::format("a mix of {} s at {} Hz", input.mix.duration, input.mix.sample_rate);
  for (const MixPart& part : input.mix.parts) {
    text += fmt::format("; {} at {} s, speed {}, gain {}{}{}{}", text_of(part.segment), part.offset,
                        part.speed, part.gain, part.snr ? fmt::format(", snr {}", *part.snr) : "",
                        part.is_reference ? ", reference" : "", part.is_muted ? ", muted" : "");
    if (part.narrowest_rate > 0) text += fmt::format(", by way of {} Hz", part.narrowest_rate);
  }
  return text;
}

}  // namespace

Record::Origin origin_of(const Input& input) {
  Record::Origin origin{
      .sources = {}, .segment = segment_text(input), .stamps = {}, .guide = stamp_of_guide(input)};
  if (input.is_standard_input()) {
    origin.sources = {"-"};
    return origin;
  }
  for (Source source : input.sources) {
    if (!source.is_unused) origin.stamps.push_back(stamp_at_present(source));
    if (!source.is_command) source.location = fs::absolute(source.location);
    origin.sources.push_back(source.text() + source.choice());
  }
  if (contains(origin.stamps, "")) origin.stamps.clear();
  return origin;
}

std::string Record::Origin::location() const {
  return sources.empty() ? "" : location_in(sources.front());
}

bool Record::Origin::is_same_input_as(const Origin& other) const {
  const auto is_same = [](fs::path a, fs::path b) {
    std::error_code ignored;
    if (a == b || !(is_file(a) || is_file(b)) || fs::equivalent(a, b, ignored)) return true;
    // One was converted to another format.
    return !(fs::exists(a, ignored) && fs::exists(b, ignored)) && a.is_absolute() &&
           a.replace_extension() == b.replace_extension();
  };
  return std::ranges::any_of(sources, [&](const std::string& own) {
    return std::ranges::any_of(other.sources, [&](const std::string& theirs) {
      return is_same(location_in(own), location_in(theirs));
    });
  });
}

bool Record::is_read_like(const Record& other) const {
  const auto flags = [](SettingTexts all) { return std::pair(all["channels"], all["rate"]); };
  return flags(given) == flags(other.given);
}

std::string hash_of_rttm(std::string_view text) {
  return fmt::format("{:016x}", hash_of(text));
}

void to_json(nlohmann::json& json, const Turn& turn) {
  json = std::tie(turn.speaker, turn.start, turn.end);
}

void from_json(const nlohmann::json& json, Turn& turn) {
  std::tie(turn.speaker, turn.start, turn.end) =
      json.get<std::tuple<std::string, double, double>>();
}

std::string record_text(const Record& record) {
  Json input = {{"sources", Json::array()}};
  for_each_field_of_input(record, [&](const char* key, const auto& field) { input[key] = field; });
  for (const std::string& source : record.origin.sources)
    input["sources"].push_back(storable(source));
  if (!record.origin.guide.empty()) input["guide"] = record.origin.guide;
  Json files = Json::object();
  for (const auto& [path, file] : record.files)
    files[storable(path)] = {{"holds", storable(file.holds)}, {"bytes", file.bytes}};
  Json json = {{"format", kFormat},
               {"format_version", record.is_of_earlier_release ? 1 : kVersion},
               {"complete", record.complete},
               {"input", input}};
  for_each_field(record, [&](const char* key, const auto& field) { json[key] = field; });
  if (!record.is_of_earlier_release) json["given"] = record.given;
  if (record.channel) json["channel"] = *record.channel;
  if (record.has_stem_for_each_channel) json["stem_for_each_channel"] = true;
  for (const auto& [file, offset, drift, dropped, is_left_out] : record.clocks) {
    Json& own = json["clocks"].emplace_back(Json{{"file", storable(file)}});
    own.update(
        is_left_out
            ? Json{{"left_out", true}}
            : Json{{"offset_seconds", offset}, {"drift_ppm", drift}, {"dropped_seconds", dropped}});
  }
  if (record.turns) json["turns"] = nlohmann::json(*record.turns);
  if (record.turns) json["rttm_xxh3"] = record.rttm_hash;
  write_confidence(record, json);
  json["files"] = files;
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

bool starts_as_record(std::string_view text) {
  const std::string start = std::string("{\n  \"format\": \"") + kFormat;
  return text.find(kFormat) != std::string_view::npos ||
         start.starts_with(text.substr(0, text.find('\0')));
}

std::optional<Record> parse_record(const std::string& text) {
  try {
    const nlohmann::json json = nlohmann::json::parse(text);
    if (json.at("format") != kFormat) return std::nullopt;
    if (json.at("format_version").get<double>() > kVersion)
      throw InputError("its record was written by a later version of unweave");
    Record record;
    const nlohmann::json& input = json.at("input");
    for (const auto& source : input.at("sources"))
      record.origin.sources.push_back(percent_decoded(source.get<std::string>()));
    for_each_field_of_input(record,
                            [&](const char* key, auto& field) { input.at(key).get_to(field); });
    record.origin.guide = input.value("guide", "");
    for_each_field(record, [&](const char* key, auto& field) { json.at(key).get_to(field); });
    json.at("complete").get_to(record.complete);
    record.is_of_earlier_release = json.at("format_version") == 1;
    json.at(record.is_of_earlier_release ? "settings" : "given").get_to(record.given);
    if (json.contains("channel")) record.channel = json.at("channel").get<std::int64_t>();
    record.has_stem_for_each_channel = json.value("stem_for_each_channel", false);
    for (const auto& own : json.value("clocks", nlohmann::json::array()))
      record.clocks.push_back({percent_decoded(own.at("file").get<std::string>()),
                               own.value("offset_seconds", 0.0), own.value("drift_ppm", 0.0),
                               own.value("dropped_seconds", 0.0), own.value("left_out", false)});
    if (json.contains("turns")) json.at("turns").get_to(record.turns.emplace());
    record.rttm_hash = json.value("rttm_xxh3", "");
    read_confidence(json, record);
    for (const auto& file : json.at("files").items())
      record.files[percent_decoded(file.key())] = {
          percent_decoded(file.value().at("holds").get<std::string>()), file.value().at("bytes")};
    if (record.shape.sample_rate < 1) return std::nullopt;
    return record;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

}  // namespace unweave
