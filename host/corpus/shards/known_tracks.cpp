#include "host/corpus/shards/known_tracks.hpp"

#include "host/system/hash.hpp"

namespace unweave {
namespace {

std::string file_at(const std::string& location) {
  return Record::Origin::is_file(location) ? location : "";
}

bool is_in_series(const ShardNote& note) {
  return note.scope.empty() || note.scope.starts_with('/');
}

std::uint64_t hash_of_samples(const ShardNote& note, const TrackNote& track) {
  return hash_of(note.scope + '\0' + track.key + '\0' + track.record.samples_hash);
}

}  // namespace

std::string family_of(const std::filesystem::path& name, const ShardNote& note) {
  return is_in_series(note) ? name.native().substr(0, name.native().find_last_of("-/"))
                            : note.scope;
}

std::uint64_t RedoneTracks::hash_of_place(const ShardNote& note, const TrackNote& track,
                                          const std::string& family) const {
  return hash_of(family + '\1' + track.key + '\0' +
                 (overwrites_ && is_in_series(note) ? "" : file_at(track.location)));
}

void RedoneTracks::add(const ShardNote& note, const std::string& family) {
  for (const TrackNote& track : note.tracks) {
    // If its audio has changed and is damaged now, the earlier stems are stale.
    if (track.error.empty() || (track.is_damaged && !overwrites_))
      hashes_.push_back(hash_of_place(note, track, family));
    if (track.error.empty()) hashes_.push_back(hash_of_samples(note, track));
  }
  is_sorted_ = false;
}

std::pair<std::set<std::string>, std::int64_t> RedoneTracks::among(const ShardNote& earlier,
                                                                   const std::string& family) {
  if (!std::exchange(is_sorted_, true)) std::ranges::sort(hashes_);
  std::pair<std::set<std::string>, std::int64_t> found;
  for (const TrackNote& track : earlier.tracks) {
    if (!track.error.empty()) continue;
    if (std::ranges::binary_search(hashes_, hash_of_place(earlier, track, family)) ||
        std::ranges::binary_search(hashes_, hash_of_samples(earlier, track))) {
      found.first.insert(track.key);
    } else {
      ++found.second;
    }
  }
  return found;
}

void HeldTracks::add(const ShardNote& note) {
  for (const TrackNote& track : note.tracks) {
    if (track.error.empty())
      tracks_.push_back({hash_of(track.key), hash_of(track.record.samples_hash),
                         hash_of(file_at(track.location))});
  }
}

HeldTracks::Rival HeldTracks::rival_of(const std::string& key, const Record& record) const {
  Rival rival = Rival::none;
  const auto key_of = [](const auto& track) { return track.front(); };
  for (const auto& [ignored, samples, location] :
       std::ranges::equal_range(tracks_, hash_of(key), {}, key_of)) {
    if (samples == hash_of(record.samples_hash)) continue;
    if (location != hash_of(file_at(record.origin.location()))) return Rival::of_another_file;
    rival = Rival::of_the_same_file;
  }
  return rival;
}

}  // namespace unweave
