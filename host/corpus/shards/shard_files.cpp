#include "host/corpus/shards/shard_files.hpp"

#include <fmt/format.h>

#include <cstring>

#include "host/corpus/output/naming.hpp"
#include "host/io/lists/json_rows.hpp"
#include "host/io/lists/shard_index.hpp"
#include "host/io/lists/shards.hpp"
#include "host/io/lists/tracks.hpp"
#include "host/system/files.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// The value for the longest key that `name` starts with, before a dot.
template <class Map>
auto owner_of(std::string name, const Map& by_key) {
  for (std::size_t dot = 0; (dot = name.rfind('.')) != std::string::npos;) {
    name.resize(dot);
    if (const auto found = by_key.find(name); found != by_key.end()) return found;
  }
  return by_key.end();
}

std::optional<std::string> key_of_record(std::string_view name) {
  const auto take_off = [&](std::string_view ending) {
    const bool is_there = name.ends_with(fmt::format(".{}", ending));
    if (is_there) name.remove_suffix(ending.size());
    return is_there;
  };
  if (!take_off(kRecordFile)) return std::nullopt;
  while (take_off(kOwnMemberMark)) {
  }
  return std::string(name.substr(0, name.size() - 1));
}

std::optional<ShardNote> read_records_of_tar(const fs::path& shard) {
  constexpr Index kLargestRecord = 64 << 20;
  constexpr std::size_t kMostBeforeARecord = 4096;
  ShardNote note{.may_give_up_tracks = true, .bytes = {{shard.filename(), fs::file_size(shard)}}};
  std::map<std::string, std::set<std::string>> files_by_key;
  std::vector<std::string> others;
  TarReader tar(shard);
  while (const std::optional<TarMember> member = tar.next()) {
    const std::optional<std::string> key = key_of_record(member->name);
    if (!key || member->size > kLargestRecord) {
      tar.skip();
      others.push_back(member->name);
      if (note.tracks.empty() && others.size() > kMostBeforeARecord) return std::nullopt;
      continue;
    }
    std::string text;
    tar.read([&](std::string_view bytes) { text += bytes; });
    const std::optional<Record> record = parse_record(text);
    if (!record) continue;
    for (const auto& [name, file] : record->files) files_by_key[*key].insert(*key + "." + name);
    // A sample that was separated twice has this run's record last.
    if (!note.tracks.empty() && note.tracks.back().key == *key &&
        member->name.size() > key->size() + std::strlen(kRecordFile) + 1)
      note.tracks.pop_back();
    note.tracks.push_back(note_of_track(*key, *record));
  }
  for (const std::string& name : others) {
    const auto owner = owner_of(name, files_by_key);
    const bool is_in_joined_folder = files_by_key.contains(fs::path(name).parent_path());
    if (owner == files_by_key.end() && is_audio_name(name) && !is_in_joined_folder &&
        !fs::path(name).filename().native().starts_with('.'))
      return std::nullopt;
    if (owner == files_by_key.end() ||
        !(owner->second.contains(name) || name.ends_with(".row.txt")))
      note.may_give_up_tracks = false;
  }
  return note.tracks.empty() ? std::nullopt : std::optional(note);
}

/// The last that were added to a Shar.
fs::path records_of_shar(const fs::path& shard) {
  const auto path_with = [&](const std::string& mark) {
    return shard.parent_path() / ShardFile{mark + ShardFile::kRecords, ".jsonl.gz"}.path_in(shard);
  };
  std::string mark;
  while (fs::exists(path_with(mark + kOwnFieldMark))) mark += kOwnFieldMark;
  return path_with(mark);
}

/// A meeting has a row for each of its cuts, which names its track.
std::string track_of_row(const Json& row) {
  return text_of(row.at(row.contains("track") ? "track" : "cut_id"));
}

std::optional<ShardNote> read_records_of_shar(const fs::path& shard) {
  const fs::path records = records_of_shar(shard);
  const std::string field =
      records.filename().native().substr(0, records.filename().native().find('.'));
  ShardNote note;
  Lines lines(records);
  while (const std::optional<Line> line = lines.next_filled()) {
    const Json row = parse_object(line->text);
    if (!row.contains(field)) continue;
    const std::optional<Record> record = parse_record(row_text(row[field]));
    if (!record) return std::nullopt;
    note.may_give_up_tracks = row.contains("track");
    if (note.tracks.empty() || note.tracks.back().key != track_of_row(row))
      note.tracks.push_back(note_of_track(track_of_row(row), *record));
  }
  for (const fs::path& file : ShardFiles().of_number(shard.parent_path(), number_of_shar(shard)))
    note.bytes[file.filename()] = static_cast<Index>(fs::file_size(file));
  const std::string extras = ShardFile{ShardFile::kExtras, ".tar"}.path_in(shard);
  if (fs::exists(shard.parent_path() / extras))
    note.bytes[extras] = static_cast<Index>(fs::file_size(shard.parent_path() / extras));
  return note.tracks.empty() ? std::nullopt : std::optional(note);
}

/// `stays` is by key or by cut. What is of neither goes.
void filter_tar(const fs::path& from, const fs::path& to,
                const std::map<std::string, bool>& stays) {
  TarReader reader(from);
  TarWriter writer(to, from);
  while (const std::optional<TarMember> member = reader.next()) {
    auto owner = owner_of(member->name, stays);
    if (owner == stays.end()) owner = stays.find(fs::path(member->name).parent_path());
    owner != stays.end() && owner->second ? writer.copy(*member, reader) : reader.skip();
  }
  writer.close();
}

void filter_rows(const fs::path& from, const fs::path& to,
                 const std::map<std::string, bool>& stays) {
  Lines lines(from);
  LineWriter writer(to);
  while (const std::optional<Line> line = lines.next_filled()) {
    const Json row = parse_object(line->text);
    const auto cut = stays.find(text_of(row.at(row.contains("cut_id") ? "cut_id" : "id")));
    if (cut != stays.end() && cut->second) writer.write(line->text);
  }
  writer.close();
}

}  // namespace

std::string number_of_shar(const fs::path& name) {
  return name.stem().extension();
}

std::string ShardFile::path_in(const fs::path& name) const {
  if (field.empty()) return name.filename();
  const std::string start =
      field == kExtras ? "../" + name.parent_path().filename().native() + ".extras" : field;
  return start + number_of_shar(name) + ending;
}

std::optional<ShardNote> read_records_of(const fs::path& shard, bool is_shar) try {
  return is_shar ? read_records_of_shar(shard) : read_records_of_tar(shard);
} catch (const Error&) {
  return std::nullopt;
} catch (const Json::exception&) {
  return std::nullopt;
} catch (const std::system_error&) {
  return std::nullopt;
}

bool is_damaged(const fs::path& tar) {
  const ShardIndex index(tar);
  return std::ranges::any_of(index.samples(),
                             [](const ShardSample& own) { return !own.problem.empty(); });
}

void take_tracks_out(const fs::path& shard, const ShardNote& note,
                     const std::set<std::string>& keys, Workspace& workspace) try {
  std::map<std::string, bool> stays;
  for (const TrackNote& track : note.tracks) stays[track.key] = !keys.contains(track.key);
  Paths files;
  for (const auto& [path, bytes] : note.bytes) files.push_back(shard.parent_path() / path);
  if (files.size() > 1) {
    const fs::path records = records_of_shar(shard);
    Lines lines(records);
    while (const std::optional<Line> line = lines.next_filled()) {
      const Json row = parse_object(line->text);
      stays[text_of(row.at("cut_id"))] = !keys.contains(track_of_row(row));
    }
    // As long as the records name a track, a later run takes it out.
    std::ranges::stable_partition(files, [&](const fs::path& file) { return file != records; });
  }
  for (const fs::path& file : files) {
    const fs::path draft = workspace.new_name().replace_extension(file.extension());
    writing(file, [&] {
      (is_shard_name(file) ? filter_tar : filter_rows)(file, draft, stays);
      fs::rename(draft, file);
    });
  }
} catch (const UsageError& error) {
  throw InputError(error.what());
} catch (const Json::exception& error) {
  fail_on(shard, "its cuts cannot be read (" + reason_of(error) + ")");
}

}  // namespace unweave
