#include "host/corpus/output/record.hpp"

#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

using Json = nlohmann::ordered_json;

constexpr const char* kFormat = "unweave-record";
constexpr int kVersion = 2;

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
std::filesystem::path location_in(std::string_view source) {
  constexpr std::string_view kUnused = " unused";
  for (const std::string_view mark : {" #", ":"}) {
    for (std::size_t at = 0;
         (at = source.rfind(mark)) != std::string_view::npos &&
         source.find_first_not_of("0123456789", at + mark.size()) == std::string_view::npos;)
      source = source.substr(0, at);
    if (source.ends_with(kUnused)) source.remove_suffix(kUnused.size());
  }
  return std::filesystem::path(source).lexically_normal();
}

}  // namespace

std::string Record::Origin::location() const {
  return sources.empty() ? "" : location_in(sources.front());
}

bool Record::Origin::is_same_input_as(const Origin& other) const {
  namespace fs = std::filesystem;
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

bool Record::has_channels_of(const Record& other) const {
  const auto picked = [](const Record& record) {
    const auto found = record.given.find("channels");
    return found == record.given.end() ? "" : found->second;
  };
  return picked(*this) == picked(other);
}

std::string record_text(const Record& record) {
  Json input = {{"sources", Json::array()},           {"segment", record.origin.segment},
                {"stamps", record.origin.stamps},     {"sample_rate", record.shape.sample_rate},
                {"channels", record.shape.channels},  {"frames", record.shape.frames},
                {"samples_xxh3", record.samples_hash}};
  for (const std::string& source : record.origin.sources)
    input["sources"].push_back(storable(source));
  if (!record.origin.guide.empty()) input["guide"] = record.origin.guide;
  Json files = Json::object();
  for (const auto& [path, file] : record.files)
    files[storable(path)] = {{"holds", storable(file.holds)}, {"bytes", file.bytes}};
  Json json = {{"format", kFormat},
               {"format_version", record.is_of_earlier_release ? 1 : kVersion},
               {"complete", record.complete},
               {"input", input},
               {"settings", record.settings},
               {"made_by", record.made_by},
               {"backend", record.backend},
               {"method", record.method},
               {"reason", record.reason},
               {"stems", record.stems},
               {"angles", record.angles},
               {"warnings", record.warnings}};
  if (!record.is_of_earlier_release) json["given"] = record.given;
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
    const auto read = [](const nlohmann::json& from, const char* key, auto& field) {
      from.at(key).get_to(field);
    };
    const nlohmann::json& input = json.at("input");
    for (const auto& source : input.at("sources"))
      record.origin.sources.push_back(percent_decoded(source.get<std::string>()));
    read(input, "segment", record.origin.segment);
    read(input, "stamps", record.origin.stamps);
    record.origin.guide = input.value("guide", "");
    read(input, "sample_rate", record.shape.sample_rate);
    read(input, "channels", record.shape.channels);
    read(input, "frames", record.shape.frames);
    read(input, "samples_xxh3", record.samples_hash);
    read(json, "complete", record.complete);
    read(json, "settings", record.settings);
    record.is_of_earlier_release = json.at("format_version") == 1;
    read(json, record.is_of_earlier_release ? "settings" : "given", record.given);
    read(json, "made_by", record.made_by);
    read(json, "backend", record.backend);
    read(json, "method", record.method);
    read(json, "reason", record.reason);
    read(json, "stems", record.stems);
    read(json, "angles", record.angles);
    read(json, "warnings", record.warnings);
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
