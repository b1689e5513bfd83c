#include "host/corpus/shards/shard_store.hpp"

#include <fmt/format.h>

#include <fstream>

#include "host/io/storage/atomic_write.hpp"
#include "host/system/files.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUsualSeries = "shard";
constexpr const char* kClaim = "the shards";

bool has_all_of(const ShardNote& fresh, ShardNote earlier) {
  RedoneTracks redone;
  redone.add(fresh, "");
  earlier.scope = fresh.scope;  // it may lie under its second name
  return redone.among(earlier, "").second == 0;
}

bool is_shar(const ShardJob& shard) {
  return shard.layout == ShardLayout::shar_fields || shard.layout == ShardLayout::meetings;
}

/// Of the first track that it holds.
fs::path location_of(const ShardNote& note) {
  const auto held = std::ranges::find(note.tracks, "", &TrackNote::error);
  return held == note.tracks.end() ? "" : held->location;
}

bool is_same_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  return fs::equivalent(a, b, ignored);
}

void measure(const fs::path& folder, ShardNote& note) {
  for (auto& [path, bytes] : note.bytes) bytes = static_cast<Index>(fs::file_size(folder / path));
}

}  // namespace

ShardStore::ShardStore(const Inputs& inputs, ShardJobs& jobs, Stages& stages)
    : job_(stages.job),
      inputs_(inputs),
      jobs_(jobs),
      stages_(stages),
      workspace_(stages.workspace),
      notes_(workspace_),
      settings_(hash_of_settings(stages.settings.given)),
      spare_number_(jobs.numbers()) {
  if (jobs.numbers() > 0) series_ = choose_series();
}

Paths ShardStore::shards_in_series(const std::string& series) const {
  const fs::path first = numbered_name(jobs_.numbered_layout(), series, 0);
  const std::string start =
      first.filename().native().substr(0, first.filename().native().rfind("000000"));
  Paths names;
  std::error_code missing;
  for (const fs::directory_entry& file :
       fs::directory_iterator(job_.output / first.parent_path(), missing)) {
    const std::string name = file.path().filename();
    const std::size_t end = name.find_first_not_of("0123456789", start.size());
    if (name.starts_with(start) && end >= start.size() + 6 && end != std::string::npos &&
        name.substr(end) == ".tar")
      names.push_back(first.parent_path() / name);
  }
  std::ranges::sort(names);
  return names;
}

// The usual names are for the first list that is packed into a folder.
std::string ShardStore::choose_series() const {
  if (jobs_.is_of_meetings()) return inputs_.parts().front().list->name;
  const std::string& list = inputs_.part_at(inputs_.others().first).list->name;
  if (jobs_.has_name_in(kUsualSeries)) return list;
  const Claim claim = workspace_.wait_for_claim(kClaim);
  const fs::path marker = workspace_.shared_folder() / "shards" / "first-list";
  std::string first_list;
  std::ifstream(marker) >> first_list;
  if (percent_decoded(first_list) == list) return kUsualSeries;
  bool is_usual = first_list.empty();
  if (const Paths earlier = shards_in_series(kUsualSeries); !earlier.empty()) {
    std::map<std::string, std::string> keys;
    const ShardNote note = occupant_of(earlier.front(), false, "").note.value_or(ShardNote());
    for (const TrackNote& track : note.tracks) keys[track.key] = track.location;
    Inputs::Reader reader(inputs_, {inputs_.others()});
    is_usual = false;
    for (std::optional<Input> input;
         first_list.empty() && !is_usual && !keys.empty() && (input = reader.next());) {
      const auto held = keys.find(ShardJob().key_of(*input));
      // A file that is gone may have moved with its corpus.
      is_usual = held != keys.end() && input->is_usable() &&
                 (held->second == origin_of(*input).location() || !fs::exists(held->second));
    }
  }
  if (is_usual) write_atomically(workspace_.new_name(), marker, percent_encoded(list, "._-"));
  return is_usual ? kUsualSeries : list;
}

ShardStore::Occupant ShardStore::occupant_of(const fs::path& name, bool is_shar,
                                             const std::string& scope) const {
  const fs::path path = job_.output / name;
  std::error_code ignored;
  const bool is_there =
      is_shar ? fs::is_directory(path.parent_path(), ignored) &&
                    !ShardFiles().of_number(path.parent_path(), number_of_shar(name)).empty()
              : fs::exists(fs::symlink_status(path, ignored));
  if (!is_there) return {};
  const std::optional<ShardNote> note = notes_.read(name);
  const bool is_true = note && notes_.is_true_of(*note, name);
  if (is_true && !note->errors) return {true, note};
  const auto has_grown = [&](const auto& file) {
    const auto size = fs::file_size(path.parent_path() / file.first, ignored);
    return !ignored && std::cmp_greater(size, file.second);
  };
  const bool was_added_to = note && std::ranges::any_of(note->bytes, has_grown);
  std::optional<ShardNote> shown = read_records_of(path, is_shar);
  if (!shown) {
    // It is what is left of the noted one, unless it is a sound shard of somebody else's.
    if (!note || (fs::exists(path, ignored) && !is_damaged(path))) return {true};
    shown = note;
  }
  shown->scope = scope;
  shown->fingerprint = is_true ? note->fingerprint : "";
  shown->errors = is_true ? note->errors : std::nullopt;
  return {true, shown, was_added_to};
}

ShardOrder ShardStore::order() const {
  return {settings_, job_.stems, job_.plot};
}

std::vector<ShardOrder> ShardStore::earlier_orders() const {
  Paths names = series_.empty() ? Paths() : shards_in_series(series_);
  for (const auto& [name, second] : jobs_.names())
    names.push_back(fs::exists(job_.output / second) ? second : name);
  std::vector<ShardOrder> orders;
  bool may_scan = !job_.stems.empty();
  for (const fs::path& name : names) {
    std::optional<ShardNote> note = notes_.read(name, false);
    if (!note || !fs::exists(job_.output / name)) continue;
    // Without a note of its order, the first shard's first record stands for all.
    if (note->errors && std::exchange(may_scan, false)) {
      note = read_records_of(job_.output / name, note->bytes.size() > 1);
      if (!note) continue;
      const TrackNote& first = note->tracks.front();
      note->order = {hash_of_settings(first.record.given), first.stems};
      if (first.stems == first.record.stems) note->order.stems.clear();
    }
    if (note->order.settings == settings_) orders.push_back(note->order);
  }
  return orders;
}

HeldTracks::Rival ShardStore::rival_of(const std::string& key, const Record& record) {
  std::call_once(has_held_, [this] {
    for (const fs::path& name : shards_in_series(series_))
      held_.add(occupant_of(name, jobs_.is_of_meetings(), "").note.value_or(ShardNote()));
    held_.sort();
  });
  return held_.rival_of(key, record);
}

void ShardStore::tell_of_settings_of(const ShardNote& replaced) const {
  if (!replaced.order.settings.empty() && replaced.order.settings != settings_)
    stages_.tell_of_replacing();
}

bool ShardStore::means_the_same(const ShardJob& shard, const fs::path& name,
                                const ShardNote& note) const {
  if (note.order.settings == settings_) return false;  // so its inputs differ
  const ShardNote held = read_records_of(job_.output / name, is_shar(shard)).value_or(ShardNote());
  const auto is_same = [&](const TrackNote& track) {
    return stages_.settings.are_those_of(track.record);
  };
  return !held.tracks.empty() && std::ranges::all_of(held.tracks, is_same) &&
         jobs_.fingerprint_of(shard, held.tracks.front().record.given) == note.fingerprint;
}

std::optional<ShardStore::Finished> ShardStore::find_finished(const ShardJob& shard) {
  if (job_.overwrite || shard.fingerprint.empty()) return std::nullopt;
  // A list that was renamed still finds the shards that it gave.
  const fs::path other = shard.layout == ShardLayout::packed
                             ? numbered_name(shard.layout, kUsualSeries, shard.number)
                             : shard.second_name;
  for (const fs::path& name : {shard.name, other, notes_.name_of(shard.fingerprint)}) {
    std::optional<ShardNote> note = name.empty() ? std::nullopt : notes_.read(name);
    if (!note || !notes_.is_true_of(*note, name) ||
        (note->fingerprint != shard.fingerprint && !means_the_same(shard, name, *note)))
      continue;
    if (note->errors) {
      note = occupant_of(name, is_shar(shard), shard.scope()).note;
      if (!note || !note->errors || !migrate_note(shard, inputs_, *note)) continue;
      note->order = order();
      if (note->fingerprint == shard.fingerprint) notes_.write(name, *note);
    }
    if (std::ssize(note->tracks) != shard.positions.count) continue;
    const std::lock_guard lock(mutex_);
    add_own(shard, name);
    return Finished{name, std::move(note->tracks)};
  }
  return std::nullopt;
}

void ShardStore::add_own(const ShardJob& shard, const fs::path& name) {
  const bool is_in_series =
      shard.layout == ShardLayout::packed && name.native().starts_with(series_ + "-");
  own_.push_back({name, is_in_series ? shard.name : name});
}

ShardStore::Place ShardStore::place_of_numbered(const ShardJob& shard, const ShardNote& note) {
  const Occupant occupant = occupant_of(shard.name, is_shar(shard), shard.scope());
  if (!occupant.is_there) return {shard.name, {}};
  if (occupant.note && occupant.note->may_give_up_tracks && !occupant.was_added_to &&
      has_all_of(note, *occupant.note))
    return {shard.name, *occupant.note};
  const auto spare = [&] { return numbered_name(shard.layout, series_, spare_number_); };
  const auto is_taken = [&] {
    const fs::path folder = job_.output / spare().parent_path();
    return fs::exists(fs::symlink_status(job_.output / spare())) ||
           (is_shar(shard) &&
            fs::exists(folder / ShardFile{ShardFile::kRecords, ".jsonl.gz"}.path_in(spare())));
  };
  while (is_taken()) ++spare_number_;
  return {spare(), {}};
}

// The numbers that two Shars do not share would otherwise fill each other's gaps.
bool ShardStore::holds_another_shar(const fs::path& folder, const fs::path& input) const {
  for (const char* first : {"recording.tar", "recording.000000.tar"}) {
    const Occupant occupant = occupant_of(folder / first, true, "");
    if (!occupant.is_there) continue;
    if (!occupant.note) return true;
    const fs::path other = location_of(*occupant.note).parent_path();
    return fs::exists(other) && !is_same_file(other, fs::absolute(input).parent_path());
  }
  return false;
}

ShardStore::Place ShardStore::place_beside_its_like(const ShardJob& shard, const ShardNote& note) {
  std::optional<fs::path> free;
  for (const fs::path& name : {shard.name, shard.second_name}) {
    if (is_shar(shard) && holds_another_shar(name.parent_path(), shard.input)) continue;
    const Occupant occupant = occupant_of(name, is_shar(shard), shard.scope());
    if (!occupant.is_there && !free) free = name;
    if (!occupant.note || is_same_file(job_.output / name, shard.input)) continue;
    const ShardNote& earlier = *occupant.note;
    const bool has_all = has_all_of(note, earlier);
    if (has_all && !occupant.was_added_to) return {name, earlier};
    if (!has_all && !is_same_file(location_of(earlier), shard.input)) continue;
    const char* loss = has_all ? "what was added to it"
                               : "the stems of samples that are missing or have failed now";
    if (!is_shar(shard)) {
      const fs::path aside = set_aside(name, earlier, !occupant.was_added_to);
      stages_.notify(fmt::format("{} is kept as {}, with {}", (job_.output / name).string(),
                                 (job_.output / aside).string(), loss));
      return {name, {}};
    }
    if (job_.overwrite) return {name, earlier};
    fail_on(job_.output / name,
            fmt::format("making it again would lose {}; move it away, or give --overwrite", loss));
  }
  if (!free)
    fail_on(job_.output / shard.name,
            "it was not made from this shard; move it away, or choose another --output");
  if (*free != shard.name)
    stages_.notify(fmt::format("{} is not of {}, whose stems are in {}",
                               (job_.output / shard.name).string(), shard.input.string(),
                               (job_.output / *free).string()));
  return {*free, {}};
}

fs::path ShardStore::set_aside(const fs::path& name, ShardNote note,
                               bool may_give_up_tracks) const {
  const std::string start = without_shard_ending(name);
  fs::path aside;
  for (int n = 1; n == 1 || fs::exists(job_.output / aside); ++n)
    aside = fmt::format("{}.earlier-{}{}", start, n, name.native().substr(start.size()));
  note.fingerprint.clear();
  note.may_give_up_tracks = may_give_up_tracks;
  rename(name, aside, std::move(note));
  return aside;
}

void ShardStore::rename(const fs::path& from, const fs::path& to, ShardNote note) const {
  note.bytes = {{to.filename(), note.bytes.at(from.filename())}};
  notes_.write(to, note);
  fs::rename(job_.output / from, job_.output / to);
  notes_.remove(from);
}

fs::path ShardStore::publish(const ShardJob& shard, const ShardDrafts& drafts, ShardNote& note) {
  const std::lock_guard lock(mutex_);
  const Claim claim = workspace_.wait_for_claim(kClaim);
  const auto [name, earlier] =
      shard.is_numbered() ? place_of_numbered(shard, note) : place_beside_its_like(shard, note);
  tell_of_settings_of(earlier);
  const fs::path folder = job_.output / name.parent_path();
  fs::create_directories(folder);
  for (const auto& [file, draft] : drafts) {
    const std::string path = file.path_in(name);
    if (!earlier.bytes.contains(path) && fs::exists(folder / path))
      fail_on(folder / path,
              "no note says that unweave wrote it; move it away, or choose another --output");
    note.bytes[path] = static_cast<Index>(fs::file_size(draft));
  }
  notes_.remove(name);
  for (const auto& [path, bytes] : earlier.bytes) {
    if (!note.bytes.contains(path)) fs::remove(folder / path);
  }
  for (const auto& [file, draft] : drafts) fs::rename(draft, folder / file.path_in(name));
  sync_folder(folder);
  if (name != shard.name && !note.fingerprint.empty()) notes_.write_name(note.fingerprint, name);
  note.order = order();
  notes_.write(name, note);
  add_own(shard, name);
  return name;
}

void ShardStore::take_out_redone_tracks() {
  const Paths in_series = shards_in_series(series_);
  std::set<fs::path> others;
  for (const Paths& names : {notes_.yielding_shards(), shards_in_series(kUsualSeries), in_series})
    others.insert(names.begin(), names.end());
  for (const OwnShard& own : own_) others.erase(own.name);
  if (others.empty()) return;
  // From their notes as they are now, since another run may have taken tracks out of them.
  RedoneTracks redone(job_.overwrite);
  for (const OwnShard& own : own_) {
    if (const std::optional<ShardNote> note = notes_.read(own.name))
      redone.add(*note, family_of(own.name, *note));
  }
  Index moved = 0;
  for (const fs::path& name : others) {
    const bool is_shar = name.parent_path().extension() == ".shar" &&
                         name.filename().native().starts_with("recording.");
    const std::optional<ShardNote> noted = notes_.read(name);
    const std::string scope =
        noted ? noted->scope
              : ShardJob{is_shar ? ShardLayout::meetings : ShardLayout::packed, {}}.scope();
    auto [is_there, note, was_added_to] = occupant_of(name, is_shar, scope);
    if (!note || was_added_to ||
        !(note->may_give_up_tracks || (noted && noted->may_give_up_tracks)))
      continue;
    const auto [keys, staying] = redone.among(*note, family_of(name, *note));
    if (keys.empty()) continue;
    tell_of_settings_of(*note);
    if (!std::ranges::binary_search(in_series, name)) moved += std::ssize(keys);
    const fs::path folder = job_.output / name.parent_path();
    if (staying == 0) {
      for (const auto& [path, bytes] : note->bytes) fs::remove(folder / path);
      notes_.remove(name);
      continue;
    }
    if (is_damaged(job_.output / name)) continue;
    take_tracks_out(job_.output / name, *note, keys, workspace_);
    std::erase_if(note->tracks, [&, &gone = keys](const TrackNote& track) {
      return !track.error.empty() || gone.contains(track.key);
    });
    note->fingerprint.clear();
    note->may_give_up_tracks = true;
    measure(folder, *note);
    notes_.write(name, *note);
  }
  if (moved > 0)
    stages_.notify(fmt::format(
        "{} tracks were in the shards of other runs too, and are now only in this one's", moved));
}

Paths ShardStore::tidy(bool is_stopped) {
  if (!is_stopped && !own_.empty()) {
    writing(job_.output, [&] {
      const Claim claim = workspace_.wait_for_claim(kClaim);
      take_out_redone_tracks();
      for (OwnShard& own : own_) {
        if (own.name == own.wanted || fs::exists(fs::symlink_status(job_.output / own.wanted)))
          continue;
        const std::optional<ShardNote> note = notes_.read(own.name);
        if (note && notes_.is_true_of(*note, own.name))
          rename(std::exchange(own.name, own.wanted), own.wanted, *note);
      }
    });
  }
  Paths paths;
  for (const OwnShard& own : own_) paths.push_back(job_.output / own.name);
  std::ranges::sort(paths);
  return paths;
}

}  // namespace unweave
