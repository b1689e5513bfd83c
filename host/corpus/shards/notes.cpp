#include "host/corpus/shards/notes.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "host/corpus/output/naming.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/io/storage/atomic_write.hpp"
#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

constexpr int kVersion = 2;

std::string line_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

/// Those of a finished track that its row has as they are, after the key and the location.
auto plain_fields_of(auto& track) {
  auto& record = track.record;
  return std::tie(track.stems, record.samples_hash, record.shape.sample_rate, record.shape.channels,
                  record.shape.frames, record.method, record.reason, record.angles, record.warnings,
                  record.doubt);
}

// A shard has a row for each track, and every later run reads them all. Arrays keep that quick.
Json row_of(const TrackNote& track) {
  const Record& record = track.record;
  if (!track.error.empty())
    return {storable(track.key), storable(track.location), track.error, track.is_damaged};
  Json row = {storable(track.key), storable(track.location)};
  const auto add = [&](const auto&... fields) { (row.emplace_back(fields), ...); };
  std::apply(add, plain_fields_of(track));
  add(record.confidence.value_or(-1), record.levels, record.is_of_earlier_release, record.signs);
  if (record.turns) add(*record.turns);
  return row;
}

TrackNote track_in(const Json& row) {
  TrackNote track{percent_decoded(row.at(0).get<std::string>()),
                  percent_decoded(row.at(1).get<std::string>())};
  Record& record = track.record;
  std::size_t next = 2;
  const auto read = [&](auto&... fields) { (row.at(next++).get_to(fields), ...); };
  if (row.at(next).is_string()) {
    read(track.error, track.is_damaged);
    return track;
  }
  std::apply(read, plain_fields_of(track));
  read(record.confidence.emplace());
  if (record.confidence < 0) record.confidence.reset();
  record.is_of_earlier_release = row.size() == next + 1 || row.at(next + 1).get<bool>();
  if (row.size() > next + 2) row.at(next + 2).get_to(record.signs);
  if (row.size() > next + 3) row.at(next + 3).get_to(record.turns.emplace());
  for (const auto& level : row.at(next).items())
    record.levels[level.key()] = level.value().is_null() ? -std::numeric_limits<double>::infinity()
                                                         : level.value().get<double>();
  return track;
}

Json first_line_of(std::ifstream& file) {
  std::string line;
  std::getline(file, line);
  return Json::parse(line, nullptr, false);
}

/// A note is data, and may name anything.
bool stays_inside(const fs::path& name) {
  return flaw_of_track_name(name.lexically_normal().native()).empty();
}

/// 3e13db9 took KEY.wav or else a sample's first audio, and let stems replace members.
bool was_misread_before(const SamplePlace& sample, const TrackNote& track) {
  const std::vector<std::string>& names = sample.names;
  const auto field_of = [&](const fs::path& name) {
    return fs::path(name).replace_extension().native();
  };
  const auto chosen =
      names.begin() + (std::ranges::find(sample.members, sample.audio) - sample.members.begin());
  if (chosen >= names.end()) return false;
  const auto is_audio = [](const std::string& name) { return is_audio_name(name); };
  const auto has_member_like = [&](const std::string& stem) {
    return std::ranges::count(names, sample.key + "." + stem, field_of) > 0;
  };
  return (field_of(*chosen) != sample.key && std::any_of(names.begin(), chosen, is_audio)) ||
         std::ranges::any_of(track.stems, has_member_like);
}

}  // namespace

std::string hash_of_settings(const std::map<std::string, std::string>& settings) {
  return fmt::format("{:016x}", hash_of(fmt::format("{}", settings)));
}

TrackNote note_of_track(std::string key, Record record) {
  TrackNote track{std::move(key), record.origin.location()};
  for (const auto& [name, file] : record.files) {
    if (!contains({kAnglesFile, kFactorsFile, kOverviewFile, kRttmFile, kNoteTableFile, kNotesFile},
                  name))
      track.stems.push_back(file.holds);
  }
  // In the method's order. Turns, which are none of its stems, stay in that of their names.
  std::ranges::stable_sort(track.stems, {}, [&](const std::string& stem) {
    return std::ranges::find(record.stems, stem);
  });
  record.files.clear();
  // The table of tracks shows these.
  std::erase_if(record.signs, [](const auto& sign) {
    return !contains({"speech", "snr_db", "talkers"}, sign.first);
  });
  record.settings.clear();
  record.origin = {};
  track.record = std::move(record);
  return track;
}

fs::path ShardNotes::path_of(const fs::path& name) const {
  return folder_ / fmt::format("{:016x}.json", hash_of(name.native()));
}

std::optional<ShardNote> ShardNotes::read(const fs::path& name, bool with_tracks) const try {
  std::ifstream file(path_of(name));
  const Json head = first_line_of(file);
  if (!head.is_object() || head.value("format_version", 1) > kVersion) return std::nullopt;
  ShardNote note{head.at("fingerprint"), percent_decoded(head.value("scope", "")),
                 head.value("may_give_up_tracks", false)};
  for (const auto& own : head.at("bytes").items()) {
    const std::string path = percent_decoded(own.key());
    if (!stays_inside(name.parent_path() / path)) return std::nullopt;
    note.bytes[path] = own.value();
  }
  if (!head.contains("format_version")) note.errors = head.at("errors");
  note.order = {head.value("settings", ""), head.value("stems", std::vector<std::string>()),
                head.value("plot", false)};
  for (std::string& stem : note.order.stems) stem = percent_decoded(stem);
  for (std::string line; with_tracks && std::getline(file, line);)
    note.tracks.push_back(track_in(Json::parse(line)));
  return note;
} catch (const Json::exception&) {
  return std::nullopt;
}

bool ShardNotes::is_true_of(const ShardNote& note, const fs::path& name) const {
  return std::ranges::all_of(note.bytes, [&](const auto& file) {
    std::error_code ignored;
    return std::cmp_equal(fs::file_size(output_ / name.parent_path() / file.first, ignored),
                          file.second);
  });
}

void ShardNotes::write(const fs::path& name, const ShardNote& note) const {
  Json head = {{"format_version", kVersion},
               {"name", storable(name)},
               {"fingerprint", note.fingerprint},
               {"scope", storable(note.scope)},
               {"may_give_up_tracks", note.may_give_up_tracks},
               {"settings", note.order.settings},
               {"stems", Json::array()},
               {"plot", note.order.plot},
               {"bytes", Json::object()}};
  for (const std::string& stem : note.order.stems) head["stems"].push_back(storable(stem));
  for (const auto& [path, bytes] : note.bytes) head["bytes"][percent_encoded(path, "._-")] = bytes;
  std::string text = line_of(head);
  for (const TrackNote& track : note.tracks) text += line_of(row_of(track));
  write_atomically(workspace_.new_name(), path_of(name), text);
}

// After a power cut, it must not speak for the files that come next.
void ShardNotes::remove(const fs::path& name) const {
  writing(path_of(name), [&] {
    if (fs::remove(path_of(name))) sync_folder(folder_);
  });
}

std::vector<fs::path> ShardNotes::yielding_shards() const {
  std::vector<fs::path> names;
  std::error_code missing;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder_, missing)) {
    std::ifstream file(entry.path());
    const Json head = first_line_of(file);
    if (!head.is_object() || head.value("may_give_up_tracks", Json()) != true ||
        !head.value("name", Json()).is_string())
      continue;
    if (const fs::path name = percent_decoded(head["name"].get<std::string>()); stays_inside(name))
      names.push_back(name);
  }
  return names;
}

void ShardNotes::write_name(const std::string& fingerprint, const fs::path& name) const {
  write_atomically(workspace_.new_name(), folder_ / (fingerprint + ".name"),
                   percent_encoded(name.native(), "/._-"));
}

fs::path ShardNotes::name_of(const std::string& fingerprint) const {
  std::string text;
  std::ifstream(folder_ / (fingerprint + ".name")) >> text;
  return stays_inside(percent_decoded(text)) ? percent_decoded(text) : "";
}

bool migrate_note(const ShardJob& shard, const Inputs& inputs, ShardNote& note) {
  std::multimap<std::string, TrackNote> held;
  for (TrackNote& track : std::exchange(note.tracks, {})) held.emplace(track.key, std::move(track));
  const std::vector<std::string> errors = *std::exchange(note.errors, std::nullopt);
  auto error = errors.begin();
  Inputs::Reader reader(inputs, {shard.positions});
  while (const std::optional<Input> input = reader.next()) {
    const std::string key = shard.key_of(*input);
    if (auto track = held.extract(key)) {
      if (shard.layout == ShardLayout::like_input &&
          was_misread_before(input->sample, track.mapped()))
        return false;
      note.tracks.push_back(std::move(track.mapped()));
      continue;
    }
    // That release failed every part of a recording, and took a broken ffmpeg for broken audio.
    if (error == errors.end() || input->segment || !input->mix.parts.empty() ||
        error->find("ffmpeg") != std::string::npos)
      return false;
    note.tracks.push_back({.key = key, .error = *error++});
  }
  note.may_give_up_tracks = shard.is_numbered();
  return held.empty() && error == errors.end();
}

}  // namespace unweave
